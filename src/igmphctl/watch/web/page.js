// Draws channels.json. All text is set as text, and never as markup.
'use strict';

const DAY_S = 86400;
const REFRESH_MS = 2000;
const TIMEOUT_MS = 15000;
const ROWS_AT_ONCE = 100;
const STATES = {
  silent: {rank: 0, label: '✖ Silent'},
  damaged: {rank: 1, label: '▲ Damaged'},
  waiting: {rank: 2, label: '… Waiting'},
  ok: {rank: 3, label: '● OK'},
};
const FAULTS = {
  loss: 'loses data',
  'several-senders': 'several senders',
  'no-video': 'no picture',
  'no-audio': 'no sound',
  'only-stuffing': 'only stuffing',
  'no-tables': 'no tables',
  scrambled: 'scrambled',
  'transport-errors': 'transport errors',
  'sync-lost': 'sync lost',
};
const FAULTS_SHOWN = 4;

const byId = id => document.getElementById(id);
const count = new Intl.NumberFormat('en').format;
const names = new Intl.Collator(undefined, {numeric: true});
const minutes = new Intl.DateTimeFormat(undefined, {timeStyle: 'short', hourCycle: 'h23'});
const seconds = new Intl.DateTimeFormat(undefined, {timeStyle: 'medium', hourCycle: 'h23'});
const dates = new Intl.DateTimeFormat(undefined,
  {dateStyle: 'medium', timeStyle: 'medium', hourCycle: 'h23'});
const opened = new Set();
let data = null;
let limit = ROWS_AT_ONCE;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function plural(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
}

function duration(s) {
  if (s < 120) return `${Math.max(s, 1)} s`;
  return s < 7200 ? `${Math.round(s / 60)} min` : `${(s / 3600).toFixed(1)} h`;
}

function rate(bits) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bits, 1)) / 3), 4);
  return `${Number((bits / 1000 ** power).toPrecision(3))} ${['', 'k', 'M', 'G', 'T'][power]}bit/s`;
}

function trouble(silent, damaged) {
  return [silent && `silent for ${duration(silent)}`, damaged && `damaged for ${duration(damaged)}`]
    .filter(Boolean).join(', ');
}

function prepare(channel) {
  channel.state ??= 'waiting';
  channel.incidents.forEach(incident => { incident[0] = data.time - incident[0]; });
  channel.silent = channel.incidents.reduce((sum, incident) => sum + incident[2], 0);
  channel.damaged = channel.incidents.reduce((sum, incident) => sum + incident[3], 0);
  channel.name ||= channel.title;
  channel.key = `${channel.name} ${channel.address} ${channel.interface}`;
  channel.searched = channel.key.toLowerCase();
}

// A channel that has died is news, and so stands before one that never came.
function worstFirst(a, b) {
  return STATES[a.state].rank - STATES[b.state].rank || b.seen - a.seen ||
    (b.seen ? b.silent + b.damaged - a.silent - a.damaged : 0) || names.compare(a.key, b.key);
}

function shareOfDay(s) {
  return `${(Math.max(s, 0) / DAY_S * 100).toFixed(1)}%`;
}

function mark(className, start, end) {
  const made = element('i', className);
  made.style.right = `min(${shareOfDay(data.time - end)}, 100% - 3px)`;
  made.style.width = shareOfDay(end - Math.max(start, data.time - DAY_S));
  return made;
}

function describeIncident([start, length, silent, damaged]) {
  return `${seconds.format(start * 1000)} to ${seconds.format((start + length) * 1000)}: ` +
    trouble(silent, damaged);
}

// Only as much of an incident is drawn as silent as really was.
function drawStrip(channel) {
  const strip = element('div', 'strip', mark('sound', channel.watched, data.time));
  strip.setAttribute('aria-hidden', 'true');
  for (const incident of channel.incidents) {
    const [start, length, silent] = incident;
    const marks = [silent < length - 1 || !silent ? mark('damaged', start, start + length) : null,
      silent ? mark('silent', start, start + silent) : null].filter(Boolean);
    marks.forEach(made => { made.title = describeIncident(incident); });
    strip.append(...marks);
  }
  return strip;
}

function drawIncidents(channel) {
  if (!channel.incidents.length) return element('small', '', channel.checked ? 'no faults' : 'no outages');
  const last = channel.incidents.at(-1);
  const list = element('ul', '');
  const details = element('details', '', element('summary', '',
    `${trouble(channel.silent, channel.damaged)}; latest at ${minutes.format(last[0] * 1000)}`), list);
  const fill = () => list.replaceChildren(...channel.incidents.map(
    incident => element('li', '', describeIncident(incident))).reverse());
  details.dataset.channel = channel.key;
  details.open = opened.has(channel.key);
  if (details.open) fill();
  details.addEventListener('toggle', () => {
    opened[details.open ? 'add' : 'delete'](channel.key);
    fill();
  });
  return details;
}

function describeState(channel) {
  if (!channel.seen) return 'nothing has come';
  return [`for ${duration(data.time - channel.since)}`, ...channel.faults.map(id => FAULTS[id])].join(', ');
}

function drawFaults({fault_details: all = []}) {
  const lines = all.slice(0, FAULTS_SHOWN).map(({fault, service, service_name: name, pid, since}) =>
    element('small', '', FAULTS[fault], service ? ' in ' : '',
      element('bdi', '', name ?? (service ? `service ${service}` : '')),
      `${pid === null ? '' : ` on PID ${pid}`} since ${seconds.format(since * 1000)}`));
  return all.length > lines.length ? [...lines, element('small', '', `and ${all.length - lines.length} more`)] : lines;
}

function describeSenders(channel) {
  if (channel.stream_count === 1) return [`from ${channel.streams[0].source}`];
  const more = channel.stream_count - channel.streams.length;
  return [...channel.streams.map(stream => `from ${stream.source} to port ${stream.port}: ${stream.state}`),
    ...more ? [`and ${count(more)} more`] : []];
}

function drawChannel(channel) {
  const place = [channel.name && channel.address, channel.interface && `on ${channel.interface}`,
    ...channel.stream_count === 1 ? describeSenders(channel) : []].filter(Boolean).join(' ');
  const others = channel.stream_count > 1 ? describeSenders(channel) : [];
  const counts = channel.counts || (channel.kind && !channel.checked ? 'loss cannot be seen' : '');
  return element('tr', '',
    element('td', '', element('b', channel.state, STATES[channel.state].label),
      element('small', '', describeState(channel))),
    element('td', '', element('b', '', element('bdi', '', channel.name || channel.address)),
      ...[place, ...others].map(line => element('small', '', line)), ...drawFaults(channel)),
    element('td', 'carries', channel.kind ? `${channel.kind}, ${rate(channel.bit_rate)}` : '',
      element('small', '', counts)),
    element('td', 'day', drawStrip(channel), drawIncidents(channel)));
}

// What has not changed stays, and with it what the reader has selected, focused or pointed at.
function update(shown, drawn) {
  if (shown.isEqualNode(drawn)) return;
  const parts = [...drawn.childNodes];
  if (['TR', 'TD'].includes(drawn.nodeName) && parts.length === shown.childNodes.length) {
    [...shown.childNodes].forEach((part, i) => update(part, parts[i]));
  } else {
    shown.replaceWith(drawn);
  }
}

function drawChannels() {
  const words = byId('filter').value.toLowerCase().split(/\s+/);
  const only = byId('only').value;
  const found = data.channels.filter(channel => words.every(word => channel.searched.includes(word)) &&
    (only === 'recovered' ? channel.state === 'ok' && channel.incidents.length : !only || channel.state === only));
  const body = byId('channels');
  const rows = found.slice(0, limit).map(drawChannel);
  rows.forEach((row, i) => body.rows[i] ? update(body.rows[i], row) : body.append(row));
  while (body.rows.length > rows.length) body.lastChild.remove();
  byId('shown').textContent = found.length > limit ? `The worst ${count(limit)} of ${count(found.length)}.`
    : found.length ? '' : data.channels.length ? 'No channel matches.' : '';
  byId('more').hidden = found.length <= limit;
}

function drawHours() {
  const hour = new Date((data.time - DAY_S) * 1000);
  const labels = [];
  for (hour.setMinutes(60, 0); hour / 1000 < data.time - 7200; hour.setTime(+hour + 3600000)) {
    if (hour.getHours() % 4) continue;
    labels.push(element('span', '', minutes.format(hour)));
    labels.at(-1).style.left = `${100 - (data.time - hour / 1000) / DAY_S * 100}%`;
  }
  byId('hours').replaceChildren(...labels);
}

function describeFailure(failure) {
  return `${count(failure.count)} of ${plural(failure.of, 'channel')}${failure.interface && ` on ${failure.interface}`} ${
    failure.silent ? 'fell silent' : 'lost data'} together at ${seconds.format(failure.time * 1000)}. ` +
    'Look at the link, or at what feeds it.';
}

function drawTotals() {
  const all = data.channels;
  const now = state => all.filter(channel => channel.state === state).length;
  const broken = ['silent', 'damaged'].filter(now).map(state => `${count(now(state))} ${state}`).join(', ');
  const verdict = !all.length ? 'No channels to watch'
    : broken ? `${broken} of ${plural(all.length, 'channel')}`
    : now('waiting') ? `Waiting for ${plural(now('waiting'), 'channel')}`
    : all.length > 1 ? `All ${count(all.length)} channels arrive` : 'The channel arrives';
  if (byId('verdict').textContent !== verdict) byId('verdict').textContent = document.title = verdict;
  byId('time').textContent = `${data.live ? 'As of' : 'A capture, as of'} ${dates.format(data.time * 1000)}`;
  byId('totals').replaceChildren(...[
    ['silent now', count(now('silent')), now('silent') ? 'silent' : ''],
    ['damaged now', count(now('damaged')), now('damaged') ? 'damaged' : ''],
    ['OK now', count(now('ok'))],
    ['had trouble in 24 hours', count(all.filter(channel => channel.incidents.length).length)],
    ['in all', rate(data.bit_rate)],
  ].map(([name, value, state]) => element('div', '', element('dt', '', name), element('dd', state ?? '', value))));
  byId('notices').replaceChildren(...[
    ...data.link_failures.map(describeFailure),
    data.trouble && `The list of channels may be out of date: ${data.trouble}`,
    data.unjoined && `Not joined, and so not watched: ${plural(data.unjoined, 'group')}.`,
    data.capture_drops && `This program itself has missed ${plural(data.capture_drops, 'packet')}. ` +
      'Loss at those times is called uncertain, and is not counted as damage.',
    data.packets_past_limit && `There were too many streams to tell apart, so ${
      plural(data.packets_past_limit, 'packet')} went unchecked.`,
  ].filter(Boolean).map(text => element('p', 'notice', text)));
}

async function refresh() {
  const start = performance.now();
  try {
    const reply = await fetch('channels.json', {signal: AbortSignal.timeout(TIMEOUT_MS)});
    data = await reply.json();
    data.channels.forEach(prepare);
    data.channels.sort(worstFirst);
    drawTotals();
    drawHours();
    drawChannels();
    byId('stale').hidden = true;
  } catch {
    document.title = 'No answer';
    byId('verdict').textContent = 'The state of the channels is unknown';
    byId('stale').textContent = 'igmphctl watch does not answer, so what you see is out of date.';
    byId('stale').hidden = false;
  }
  setTimeout(refresh, Math.min(Math.max(REFRESH_MS, 5 * (performance.now() - start)), TIMEOUT_MS));
}

for (const [id, event] of [['filter', 'input'], ['only', 'change']]) {
  byId(id).addEventListener(event, () => {
    limit = ROWS_AT_ONCE;
    if (data) drawChannels();
  });
}
byId('more').addEventListener('click', () => {
  limit *= 2;
  drawChannels();
});
refresh();
