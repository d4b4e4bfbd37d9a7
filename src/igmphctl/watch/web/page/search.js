// Finds the channels that an operator means by what they type, the closest first.

const IP = String.raw`\d+\.\d+\.\d+\.\d+`;
// The group in a playlist's URL, as in udp://@239.1.1.1:5000 or http://proxy:4022/udp/239.1.1.1:5000.
const IN_URL = new RegExp(String.raw`^(?:\w+://(?:\S*?/)?)?@?(?:(${IP})(?::\d+)?@)?(2(?:2[4-9]|3\d)\.\d+\.\d+\.\d+)(?::(\d+))?(?:[/?#]\S*)?$`);
const PLAIN_LETTERS = {ß: 'ss', ø: 'o', ł: 'l', đ: 'd', ı: 'i', æ: 'ae', œ: 'oe'};
const [EXACT, WHOLE_WORD, START, INSIDE, NONE] = [0, 1, 2, 3, Infinity];

function fold(text) {
  return text.toLowerCase().normalize('NFKD').replace(/\p{Diacritic}(?<=\p{M})/gu, '')
    .replace(/[ßøłđıæœ]/g, letter => PLAIN_LETTERS[letter]).trim().replace(/\s+/g, ' ');
}

function describe(channel) {
  const [, source, group, port] = channel.address.match(/^(?:(.*)@)?([^:]*)(?::(.*))?$/);
  const names = [channel.name, channel.title].filter(Boolean).map(fold);
  const senders = [source, ...channel.streams.map(stream => stream.source)].filter(Boolean);
  return {source, group, port, names, senders, interface: fold(channel.interface), address: channel.address};
}

function rankInText(text, word) {
  const isApart = letter => !/[\p{L}\p{N}]/u.test(letter ?? '');
  let best = NONE;
  for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1)) {
    best = Math.min(best, !isApart(text[at - 1]) ? INSIDE : isApart(text[at + word.length]) ? WHOLE_WORD : START);
  }
  return best;
}

// A bare number is a part of a name, or a port. In nearly every address it would match by chance.
function rankWord(channel, word) {
  const [, source, group, port] = word.match(IN_URL) ?? [];
  const agrees = (own, typed) => !own || !typed || own === typed;
  if (group === channel.group && agrees(channel.port, port) && agrees(channel.source, source)) {
    return channel.port === port ? EXACT : WHOLE_WORD;
  }
  if (channel.senders.includes(word)) return WHOLE_WORD;
  const isInAddress = word === channel.port ||
    (/[.:@]/.test(word) && [channel.address, ...channel.senders].some(text => text.includes(word)));
  return Math.min(isInAddress ? INSIDE : NONE, channel.interface && rankInText(channel.interface, word) + 1 || NONE,
    ...channel.names.map(name => rankInText(name, word)));
}

// Channels that match equally well keep their order.
export function search(channels, typed) {
  const phrase = fold(typed);
  if (!phrase) return channels;
  const words = phrase.split(' ');
  const rank = channel => channel.names.includes(phrase) ? EXACT
    : words.reduce((sum, word) => sum + rankWord(channel, word), 0);
  const rankWithLegs = channel => Math.min(...(channel.legs?.length ? channel.legs : [channel]).map(own => rank(describe(own))));
  return channels.map(channel => [rankWithLegs(channel), channel]).filter(([own]) => own < NONE)
    .sort(([a], [b]) => a - b).map(([, channel]) => channel);
}
