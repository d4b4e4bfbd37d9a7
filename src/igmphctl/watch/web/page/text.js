// Words for numbers and times.

export const count = new Intl.NumberFormat('en').format;

export function timeFormat(parts) {
  const format = new Intl.DateTimeFormat(undefined, {hourCycle: 'h23', ...parts});
  return time => format.format(time * 1000);
}

const TO_MINUTES = {month: 'short', day: 'numeric', hour: '2-digit', minute: '2-digit'};
export const shortTime = timeFormat(TO_MINUTES);
export const exactTime = timeFormat({...TO_MINUTES, second: '2-digit'});
export const zonedTime = timeFormat({...TO_MINUTES, second: '2-digit', timeZoneName: 'short'});
export const fullTime = timeFormat({...TO_MINUTES, year: 'numeric', second: '2-digit', timeZoneName: 'short'});

export function plural(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
}

export function duration(s) {
  if (s < 120) return `${Math.max(Math.round(s), 1)} s`;
  if (s < 7200) return `${Math.round(s / 60)} min`;
  return s < 259200 ? `${(s / 3600).toFixed(1)} h` : `${(s / 86400).toFixed(1)} days`;
}

export function rate(bits) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bits, 1)) / 3), 4);
  return `${Number((bits / 1000 ** power).toPrecision(3))} ${['', 'k', 'M', 'G', 'T'][power]}bit/s`;
}

// It is rounded down, so that only a channel without a fault has 100%.
export function percent(share) {
  return `${Math.floor(share * 1e5 + 1e-7) / 1000}%`;
}
