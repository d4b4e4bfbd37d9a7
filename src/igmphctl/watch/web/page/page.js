// Asks watch for the channels and their history, and keeps the page and its address in step.
import {element, isInUse, setText, updateChildren} from './dom.js';
import {STATES, drawChannel, drawStrip} from './rows.js';
import {search} from './search.js';
import {count, duration, fullTime, plural, rate, timeFormat, zonedTime} from './text.js';

const DAY_S = 86400;
const LATE_MS = 2500;
const TIMEOUT_MS = 60000;
const ROWS_AT_ONCE = 100;
const LABEL_PX = 50;
// For each number of days: which full hours the scale marks, and how it writes them.
const SCALES = {
  1: [hour => hour.getHours() % 4 === 0, timeFormat({timeStyle: 'short'})],
  7: [hour => hour.getHours() === 0, timeFormat({weekday: 'short'})],
  30: [hour => hour.getHours() === 0 && hour.getDay() === 1, timeFormat({month: 'short', day: 'numeric'})],
};

const byId = id => document.getElementById(id);
const controls = ['filter', 'state', 'days'].map(byId);
const names = new Intl.Collator(undefined, {numeric: true});
// A channel's place is its address and its link. Each of its names has a row.
const placeOf = channel => `${channel.address} ${channel.interface}`.trim();
const opened = new Map(); // from a place to what has been read of that channel
let current = null;
let recorded = null;
let channels = [];
let limit = ROWS_AT_ONCE;
let changedAt = 0;
let usualMs = 0; // that watch takes to answer

function readAddress() {
  const asked = new URLSearchParams(location.search);
  for (const control of controls) {
    control.value = asked.get(control.id) ?? '';
    if (control.selectedIndex < 0) control.selectedIndex = 0;
  }
  for (const place of asked.getAll('open')) opened.set(place, {});
}

function writeAddress() {
  const chosen = controls.filter(control => control.value && control.selectedIndex !== 0);
  const query = new URLSearchParams([...chosen.map(control => [control.id, control.value]),
    ...[...opened.keys()].map(place => ['open', place])]).toString();
  history.replaceState(null, '', query ? `?${query}` : location.pathname);
}

// A channel that has died is news, and so stands before one that never came.
function worstFirst(a, b) {
  return STATES[a.state].rank - STATES[b.state].rank || b.seen - a.seen ||
    (b.seen ? b.trouble - a.trouble : 0) || names.compare(a.label, b.label);
}

// A pair takes the place of its legs, and has them inside.
function foldPairs(all) {
  const byPlace = new Map(all.map(channel => [channel.place, channel]));
  const folded = new Set();
  for (const pair of all.filter(channel => channel.legs)) {
    const legs = pair.legs.filter(leg => byPlace.has(placeOf(leg)) && (pair.state !== 'unwatched' || byPlace.get(placeOf(leg)).state === 'unwatched'))
      .map(leg => ({...byPlace.get(placeOf(leg)), leg: leg.leg}));
    for (const leg of legs) folded.add(leg.place);
    const title = legs.find(leg => leg.title)?.title;
    Object.assign(pair, {legs, title, label: pair.name || title || pair.address, streams: [],
      bit_rate: Math.max(0, ...legs.map(leg => leg.bit_rate ?? 0))});
  }
  return all.filter(channel => !folded.has(channel.place));
}

const withLegs = channel => [channel, ...channel.legs ?? []];

function combine() {
  const histories = new Map((recorded?.channels ?? []).map(own => [placeOf(own), own]));
  const watched = new Set([...current.channels, ...current.pairs].map(placeOf));
  const former = [...histories.values()].filter(own => !watched.has(placeOf(own))).map(own =>
    ({name: own.name, address: own.address, interface: own.interface, legs: own.legs, state: 'unwatched', seen: true, streams: [], stream_count: 0}));
  channels = foldPairs([...current.channels, ...current.pairs, ...former].map(channel => {
    const place = placeOf(channel);
    const own = histories.get(place);
    return {...channel, place, history: own, key: `${place} ${channel.name}`, state: channel.state ?? 'waiting',
      label: channel.name || channel.title || own?.name || channel.address,
      trouble: own ? own.silent_seconds + own.damaged_seconds : 0};
  })).sort(worstFirst);
}

function findChannels() {
  const state = byId('state').value;
  return search(channels.filter(channel =>
    state === 'recovered' ? channel.state === 'ok' && channel.trouble : !state || channel.state === state), byId('filter').value);
}

function isBeingRead(row) {
  return isInUse(row) || row.matches(':hover') || opened.has(row.dataset.place);
}

// A row that is being read keeps its position, and the others are sorted around it.
function chooseRows(found, keepsPositions) {
  const held = new Map([...byId('channels').rows].map((row, i) => [row, i])
    .filter(([row]) => keepsPositions && isBeingRead(row)).map(([row, i]) => [row.dataset.key, i]));
  const chosen = [...new Set([...found.slice(0, limit), ...channels.filter(channel => opened.has(channel.place))])]
    .filter(channel => !held.has(channel.key));
  for (const channel of channels.filter(({key}) => held.has(key)).sort((a, b) => held.get(a.key) - held.get(b.key))) {
    chosen.splice(held.get(channel.key), 0, channel);
  }
  return chosen;
}

function drawChannels(keepsPositions) {
  const found = findChannels();
  const view = {now: current.time, started: current.record.started, days: byId('days').value, opened};
  updateChildren(byId('channels'), chooseRows(found, keepsPositions).map(channel => drawChannel(channel, view)));
  setText(byId('shown'), found.length > limit ? `The first ${count(limit)} of ${count(found.length)}.`
    : found.length || !channels.length ? '' : 'No channel matches.');
  byId('more').hidden = found.length <= limit;
}

function drawScale() {
  const days = byId('days').value;
  const [isMarked, format] = SCALES[days];
  const start = (recorded ?? current).time - days * DAY_S;
  const hour = new Date(start * 1000);
  const room = 1 - LABEL_PX / byId('scale').clientWidth;
  const labels = [];
  for (hour.setMinutes(60, 0); hour / 1000 < start + days * DAY_S * room; hour.setTime(+hour + 3600000)) {
    if (!isMarked(hour)) continue;
    labels.push(element('span', '', format(hour / 1000)));
    labels.at(-1).style.left = `${(hour / 1000 - start) / days / DAY_S * 100}%`;
  }
  byId('scale').replaceChildren(...labels);
  setText(byId('range'), `Availability in the last ${byId('days').selectedOptions[0].text}`);
  byId('csv').href = `report.csv?days=${days}`;
}

function describeFailure(failure) {
  return `${count(failure.count)} of ${plural(failure.of, 'channel')}${failure.interface && ` on ${failure.interface}`} ${
    failure.silent ? 'fell silent' : 'lost data'} together on ${zonedTime(failure.time)}. Look at the link, or at what feeds it.`;
}

function drawNotices() {
  const {record} = current;
  updateChildren(byId('notices'), [
    record.trouble && `The record cannot be written: ${record.trouble}. The channels are still watched, but their history is behind.`,
    !record.trouble && recorded?.trouble && `The history cannot be read: ${recorded.trouble}.`,
    record.note && `Note: ${record.note}.`,
    record.missed && `The record has missed ${duration(record.missed)}, which count as not watched.`,
    ...current.link_failures.map(describeFailure),
    current.trouble && `The list of channels may be out of date: ${current.trouble}`,
    current.unjoined && `Not joined, and so not watched: ${plural(current.unjoined, 'group')}.`,
    current.capture_drops && `This program itself has missed ${plural(current.capture_drops, 'packet')}. ` +
      'Loss at those times is called uncertain, and is not counted as damage.',
    current.packets_past_limit && `There were too many streams to tell apart, so ${
      plural(current.packets_past_limit, 'packet')} went unchecked.`,
  ].filter(Boolean).map(text => element('p', 'notice', text)));
  byId('since').hidden = record.file || !record.started;
  setText(byId('since'), `Watched since ${fullTime(record.started)}. No record is kept, so nothing is known of the time before.`);
}

function drawTotals() {
  const all = channels.filter(channel => channel.state !== 'unwatched').length;
  const now = state => channels.filter(channel => channel.state === state).length;
  const broken = ['silent', 'damaged', 'unprotected'].filter(now).map(state => `${count(now(state))} ${state}`).join(', ');
  const verdict = !all ? 'No channels to watch'
    : broken ? `${broken} of ${plural(all, 'channel')}`
    : now('waiting') ? `Waiting for ${plural(now('waiting'), 'channel')}`
    : all > 1 ? `All ${count(all)} channels arrive` : 'The channel arrives';
  const troubled = channels.filter(channel => channel.trouble || STATES[channel.state].rank <= STATES.damaged.rank);
  for (const part of document.querySelectorAll('.of-pairs')) part.hidden = !channels.some(channel => channel.legs);
  if (byId('stale').hidden) setText(byId('verdict'), document.title = verdict);
  setText(byId('time'), `${current.live ? 'As of' : 'A capture, as of'} ${fullTime(current.time)}`);
  updateChildren(byId('totals'), [
    ['silent now', count(now('silent')), now('silent') && 'silent'],
    ['damaged now', count(now('damaged')), now('damaged') && 'damaged'],
    ...current.pairs.length ? [['unprotected now', count(now('unprotected')), now('unprotected') && 'unprotected']] : [],
    ['OK now', count(now('ok'))],
    [`had trouble in ${byId('days').selectedOptions[0].text}`, count(troubled.length)],
    [current.live ? 'in all' : 'in all, on average', rate(current.bit_rate)],
  ].map(([name, value, state]) => element('div', '', element('dt', '', name), element('dd', state, value))));
}

// Scrolls by as much as the rows in sight have moved, so that the reader keeps their place.
function redraw() {
  if (!current) return;
  const top = row => row.getBoundingClientRect().top;
  const inSight = [...byId('channels').rows].filter(row => row.getBoundingClientRect().bottom > 0 && top(row) < innerHeight);
  const anchors = [inSight.filter(isInUse), inSight.filter(isBeingRead), inSight].find(rows => rows.length) ?? [];
  const before = anchors.map(top);
  const isFirst = !byId('channels').rows.length;
  combine();
  drawTotals();
  drawNotices();
  drawScale();
  drawChannels(true);
  const moves = anchors.flatMap((row, i) => row.isConnected ? [top(row) - before[i]] : []).sort((a, b) => a - b);
  if (scrollY > 0 && moves.length) scrollBy(0, moves[moves.length >> 1]);
  if (isFirst) document.querySelector('.details')?.parentNode.scrollIntoView({block: 'nearest'});
}

function showStale(isStale) {
  byId('stale').hidden = !isStale;
  setText(byId('now'), isStale ? 'Last known' : 'Now');
  if (!isStale) return;
  document.title = 'No answer';
  setText(byId('verdict'), 'The state of the channels is unknown');
  setText(byId('stale'), `igmphctl watch does not answer, so this page is out of date${current ? `. It shows ${zonedTime(current.time)}` : ''}.`);
}

async function ask(path, parameters) {
  const reply = await fetch(`${path}?${new URLSearchParams(parameters)}`, {signal: AbortSignal.timeout(TIMEOUT_MS)});
  return reply.json();
}

function* openChannels() {
  for (const [place, details] of opened) {
    const channel = channels.flatMap(withLegs).find(each => each.place === place);
    if (channel) yield [channel, details];
  }
}

// A reply may be late, or come with figures that have stopped moving.
async function askForChannels() {
  const start = performance.now();
  const lateness = setTimeout(showStale, Math.max(LATE_MS, 2 * usualMs), true);
  try {
    const reply = await ask('channels.json');
    if (reply.time !== current?.time || !reply.live) changedAt = performance.now();
    current = reply;
    combine();
    for (const [{address, interface: link}, details] of openChannels()) details.current = await ask('channel.json', {address, interface: link});
    usualMs += (performance.now() - start - usualMs) / 8;
    showStale(performance.now() - changedAt > LATE_MS);
  } catch {
    showStale(true);
  }
  clearTimeout(lateness);
}

async function askForHistory() {
  const days = byId('days').value;
  try {
    const reply = await ask('history.json', {days});
    if (days !== byId('days').value) return;
    recorded = reply;
    for (const own of reply.channels.filter(each => opened.has(placeOf(each)))) {
      const incidents = await ask('history.json', {days, channel: own.id});
      if (opened.has(placeOf(own))) opened.get(placeOf(own)).recorded = incidents;
    }
  } catch {
    if (byId('stale').hidden) recorded = {time: current?.time, channels: [], ...recorded, trouble: 'there was no answer'};
  }
}

// Repeats a request, less often if it takes long. Returns a function that has it repeated at once.
function poll(request, pauseMs, longestPauseMs) {
  let wake = () => {};
  (async () => {
    for (;;) {
      const start = performance.now();
      const woken = new Promise(resolve => { wake = resolve; });
      await request();
      redraw();
      const pause = Math.min(Math.max(pauseMs, 10 * (performance.now() - start)), longestPauseMs);
      await Promise.race([woken, new Promise(resolve => setTimeout(resolve, pause))]);
    }
  })();
  return () => wake();
}

readAddress();
byId('legend').append(...[['j', 'silent'], ['l', 'damaged'], ['p', 'unprotected'], ['h', 'no fault'], ['0', 'not watched']]
  .map(([slot, meaning]) => element('span', meaning === 'unprotected' ? 'of-pairs' : '', drawStrip(slot), meaning)));
const renewChannels = poll(askForChannels, 1000, 3000);
const renewHistory = poll(askForHistory, 2000, 60000);

function changeView() {
  const found = new Set(findChannels().flatMap(withLegs).map(channel => channel.place));
  for (const place of opened.keys()) if (!found.has(place)) opened.delete(place);
  limit = ROWS_AT_ONCE;
  writeAddress();
  if (current) drawChannels(false);
}

byId('filter').addEventListener('input', changeView);
byId('state').addEventListener('change', changeView);
byId('days').addEventListener('change', () => {
  recorded = null;
  for (const details of opened.values()) details.recorded = null;
  writeAddress();
  renewHistory();
  redraw();
});
byId('more').addEventListener('click', () => {
  limit *= 2;
  drawChannels(true);
});
// A click that ends the selecting of the button's text is not meant to open it.
byId('channels').addEventListener('click', ({target, detail: clicks}) => {
  const selection = getSelection();
  if (!target.matches('.opener') || (clicks === 1 && !selection.isCollapsed && target.contains(selection.focusNode))) return;
  const {place} = target.closest('tr').dataset;
  if (!opened.delete(place)) opened.set(place, {});
  writeAddress();
  drawChannels(true);
  renewChannels();
  renewHistory();
});
