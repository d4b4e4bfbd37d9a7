// Draws the row of one channel, and what it opens into.
import {element, withAttributes} from './dom.js';
import {count, duration, exactTime, percent, plural, rate, shortTime, zonedTime} from './text.js';

export const STATES = {
  silent: {rank: 0, label: '✖ Silent'},
  damaged: {rank: 1, label: '▲ Damaged'},
  unprotected: {rank: 2, label: '◐ Unprotected'},
  waiting: {rank: 3, label: '… Waiting'},
  ok: {rank: 4, label: '● OK'},
  unwatched: {rank: 5, label: '○ Not watched'},
};
const FAULTS = {
  loss: 'loses data',
  'several-senders': 'several senders',
  'legs-differ': 'its legs differ, and are not merged',
  'legs-apart': 'its legs are too far apart',
  'no-video': 'no picture',
  'no-audio': 'no sound',
  'only-stuffing': 'only stuffing',
  'no-tables': 'no tables',
  scrambled: 'scrambled',
  'transport-errors': 'transport errors',
  'sync-lost': 'sync lost',
};
const FAULTS_SHOWN = 4;
const STRIP_HEIGHT = 18;
// The class of each layer of a strip, its bit in the digit of a slot, and its height.
const LAYERS = [['watched', 16, STRIP_HEIGHT], ['ok', 1, 2], ['unprotected', 8, STRIP_HEIGHT / 4],
  ['damaged', 4, STRIP_HEIGHT / 2], ['silent', 2, STRIP_HEIGHT]];

export function drawStrip(slots) {
  const draw = (tag, attributes) => withAttributes(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes);
  const strip = draw('svg', {class: 'strip', viewBox: `0 0 ${slots.length} ${STRIP_HEIGHT}`, preserveAspectRatio: 'none', 'aria-hidden': true});
  for (const [name, bit, height] of LAYERS) {
    const bars = [...slots.replace(/./g, digit => parseInt(digit, 32) & bit ? 'x' : ' ').matchAll(/x+/g)];
    strip.append(draw('path', {class: name, d: bars.map(bar => `M${bar.index} ${STRIP_HEIGHT}v-${height}h${bar[0].length}v${height}z`).join('')}));
  }
  return strip;
}

// The record is some seconds behind, so it may lack a fault that the channel has now.
function describeHistory({history, state, checked}, {days}) {
  const isBroken = state === 'silent' || state === 'damaged';
  if (!history) return 'nothing recorded yet';
  const {silent_seconds: silent, damaged_seconds: damaged, watched_seconds: watched} = history;
  const share = `${percent(history.availability)}${watched < 0.999 * days * 86400 ? ` (${duration(watched)} watched)` : ''}`;
  const unprotected = history.unprotected_seconds && `unprotected for ${duration(history.unprotected_seconds)}`;
  if (!silent && !damaged) return isBroken ? `${state} just now` : `${share}; ${unprotected || (checked ? 'no faults' : 'no outages')}`;
  const sums = [silent && `silent for ${duration(silent)}`, damaged && `damaged for ${duration(damaged)}`, unprotected];
  return `${share}; ${sums.filter(Boolean).join(', ')}; ${isBroken ? `still ${state}` : `last on ${shortTime(history.latest)}`}`;
}

function describeState(channel, now) {
  if (channel.state === 'unwatched') return '';
  if (!channel.seen) return 'nothing has come';
  return [`for ${duration(now - channel.since)}`, ...channel.faults.map(id => FAULTS[id])].join(', ');
}

function drawFaults({fault_details: all = []}) {
  const lines = all.slice(0, FAULTS_SHOWN).map(({fault, service, service_name: name, pid, since}) =>
    element('small', '', FAULTS[fault], service && ' in ', service && element('bdi', '', name ?? `service ${service}`),
      `${pid === null ? '' : ` on PID ${pid}`} since ${exactTime(since)}`));
  return all.length > lines.length ? [...lines, element('small', '', `and ${all.length - lines.length} more`)] : lines;
}

function describePlace(channel) {
  if (channel.legs) {
    return channel.legs.map(leg => `leg ${leg.leg}: ${leg.address}${leg.interface && ` on ${leg.interface}`}${
      leg.state === 'silent' || leg.state === 'damaged' ? `, ${leg.state}` : ''}`);
  }
  const isAlone = channel.stream_count === 1;
  const more = channel.stream_count - channel.streams.length;
  const place = [channel.label !== channel.address && channel.address, channel.interface && `on ${channel.interface}`,
    isAlone && `from ${channel.streams[0].source}`].filter(Boolean).join(' ');
  return isAlone ? [place] : [place, ...channel.streams.map(stream => `from ${stream.source} to port ${stream.port}: ${stream.state}`),
    ...more ? [`and ${count(more)} more`] : []];
}

function drawIncident(incident, goesOn) {
  const faults = incident.faults.filter(id => id !== 'loss' || !incident.lost);
  const facts = [...faults.map(id => FAULTS[id]), incident.lost && `${count(incident.lost)} lost`];
  return withAttributes(element('li', '',
    goesOn ? `Since ${zonedTime(incident.start)}: ` : `${exactTime(incident.start)} to ${zonedTime(incident.end)}: `,
    element('b', incident.state, `${goesOn ? 'still ' : ''}${incident.state}`),
    [`${goesOn ? ',' : ''} for ${duration(incident.end - incident.start)}`, ...facts.filter(Boolean)].join(', ')),
  {'data-key': incident.start});
}

function drawIncidents(channel, recorded, days) {
  const own = recorded?.channels[0];
  if (!own?.incident_count) return [element('p', '', channel.history && !recorded ? 'Reading…' : 'None is recorded.')];
  const goesOn = incident => incident.state === channel.state && incident.end > recorded.written - 1;
  const link = withAttributes(element('a', '', 'CSV'), {href: `report.csv?days=${days}&channel=${own.id}`, download: 'incidents.csv'});
  return [element('ul', 'incidents', ...own.incidents.map((incident, i) => drawIncident(incident, i === 0 && goesOn(incident)))),
    element('small', '', own.incident_count > own.incidents.length
      ? `The latest ${own.incidents.length} of ${count(own.incident_count)}. All as ` : `${plural(own.incident_count, 'incident')}, also as `, link)];
}

function drawService(service) {
  const atRate = bits => service.bits_per_second ? `, ${rate(bits)}` : '';
  return element('li', '', element('b', '', element('bdi', '', service.name ?? `Service ${service.id}`)),
    service.name && `, service ${service.id}`, service.provider && ' of ', service.provider && element('bdi', '', service.provider),
    service.scrambled && ', scrambled', atRate(service.bits_per_second),
    element('ul', '', ...service.pids.map(pid => element('li', '', `PID ${pid.pid}: ${pid.kind}${atRate(pid.bits_per_second)}`))));
}

function drawCounters(counters, omitted) {
  return element('ul', 'counters', ...Object.entries(counters).filter(([name, value]) => typeof value === 'number' && name !== omitted)
    .map(([name, value]) => element('li', '', `${name.replaceAll('_', ' ')}: ${count(value)}`)));
}

function drawLegs(pair, view) {
  return element('table', 'legs', element('tbody', '', ...pair.legs.map(leg =>
    drawChannel({...leg, label: `Leg ${leg.leg}`}, view))));
}

function drawDetails(channel, {recorded, current}, view) {
  const section = (title, ...content) => element('section', '', element('h2', '', title), ...content);
  const {services, counters, complete} = current ?? {};
  return element('td', 'details', section('Incidents', ...drawIncidents(channel, recorded, view.days)),
    counters && section('Services', services?.length ? element('ul', '', ...services.map(drawService))
      : element('p', '', complete ? 'No service of MPEG-TS is coming.' : 'Reading…')),
    counters && section('Counters', element('small', '', `since ${exactTime(view.started)}`), drawCounters(counters),
      counters.tr101290 && element('small', '', 'Errors by ETSI TR 101 290'),
      counters.tr101290 && drawCounters(counters.tr101290, 'continuity')),
    channel.legs && drawLegs(channel, view));
}

function describeCounts({counts, kind, checked, legs, covered, skew}) {
  const unseen = kind && !checked && (legs ? 'not merged' : 'loss cannot be seen');
  return [counts || unseen, covered && `${count(covered)} covered`, checked && skew && `skew ${skew}`].filter(Boolean).join(', ');
}

// A slow stream may have no rate in one second.
export function drawChannel(channel, view) {
  const details = view.opened.get(channel.place);
  const counts = describeCounts(channel);
  const opener = withAttributes(element('button', 'opener', describeHistory(channel, view)),
    {type: 'button', 'aria-expanded': Boolean(details), 'aria-description': channel.label});
  return withAttributes(element('tr', '',
    element('td', '', element('b', channel.state, STATES[channel.state].label), element('small', '', describeState(channel, view.now))),
    element('td', '', element('b', '', element('bdi', '', channel.label)),
      ...describePlace(channel).map(line => element('small', '', line)), ...drawFaults(channel)),
    element('td', 'carries', [channel.kind, channel.bit_rate && rate(channel.bit_rate)].filter(Boolean).join(', '),
      counts && element('small', '', counts)),
    element('td', 'history', drawStrip(channel.history?.strip ?? '0'), opener),
    details && drawDetails(channel, details, view)), {'data-key': channel.key, 'data-place': channel.place});
}
