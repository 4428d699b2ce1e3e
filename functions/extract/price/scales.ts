// The words that multiply an amount.

export type Mark = '.' | ',';

/** What is known of a price apart from its digits. */
export interface Setting {
  /** The page's, such as "pt-BR", or "". */
  language: string;
  currency: string;
}

export interface Scale {
  /** The power of ten, or undefined if the word could mean either of two. */
  power: number | undefined;
  /** The decimal mark of the languages that have this word, if they agree. */
  mark?: Mark;
  /** How much of the text it takes. */
  length: number;
  isLetter: boolean;
}

const WORDS: [power: number, mark: Mark | undefined, words: string][] = [
  [3, undefined, 'k'],
  [3, '.', 'thousands?|grand|hazaa?r|हज़ार|हजार|ألف|الف|آلاف|אלף'],
  [
    3,
    ',',
    'tsd|tausend|teur|t(?=€)|mille|mila|(?:de )?mii|duizend|tusen|tusind|tuhatta|tkr|[kt]sek|tys|tysi[ąę]c[ey]?|tis|tisíc',
  ],
  [3, ',', 'ezer|e(?= ?ft)|eft|bin|ribu|rb|nghìn|ngàn|тыс|тысяч[аи]?|тис|тисяч[аі]?|хил|χιλ|χιλιάδες'],
  [5, '.', 'lakhs?|lacs?|l\\.?p\\.?a|लाख|লাখ|লক্ষ|لاکھ'],
  [6, undefined, 'm|mn|mm|mln|mill|millions?'],
  [6, '.', 'mdp|مليون|ملايين|מיליון'],
  [
    6,
    ',',
    'mio|millionen|millioner|mill[oó]n(?:es)?|milh(?:ão|ões|ao|oes)|mili[oó]n(?:[aeiuy]|ów|ů|ov)?|(?:de )?milioane|millió',
  ],
  [
    6,
    ',',
    'miljoen|milj|miljon(?:er)?|miljoonaa?|milyon|mn?kr|m(?:sek|nok|dkk|eur|ft)|juta|jt|triệu|млн|миллион(?:а|ов)?',
  ],
  [6, ',', 'мільйон(?:а|и|ів)?|милиона?|εκ|εκατ|εκατομμύρι[αο]'],
  [7, '.', 'cr|crores?|करोड़|কোটি|کروڑ'],
  [9, undefined, 'b|bn|billions?'],
  [9, '.', 'arab|مليار'],
  [9, ',', 'mrd|mld|mia|mds?|mil+[ij][aá]rd(?:[seiy]|en|er|ów)?|miliar|milyar|bilh(?:ão|ões|ao|oes)|tỷ|tỉ|млрд'],
];

/** Scripts with no spaces between words. */
const SIGNS: [power: number, signs: string][] = [
  [2, '[百백]'],
  [3, '[千천]|พัน'],
  [4, '[万萬만]|หมื่น'],
  [5, 'แสน'],
  [6, 'ล้าน'],
  [8, '[億亿억]'],
];

// Not the start of a longer word, of "m²", of "K-Swiss", or of "k.k.", which follows Dutch house prices.
const WORD_END = '(?![\\p{L}\\p{M}\\d²]|\\.\\p{L}\\.|\\.k\\b|(?<=[ ].)[&-]\\p{L}{2}|(?<=[ ].)&\\p{L})';
const wordOf = (words: string): RegExp => new RegExp(`^ ?(${words})${WORD_END}\\.?`, 'iu');

const SCALES = [
  ...WORDS.map(([power, mark, words]) => ({ power, mark, pattern: wordOf(words) })),
  ...SIGNS.map(([power, signs]) => ({ power, mark: '.' as const, pattern: new RegExp(`^ ?(${signs})`, 'u') })),
];

/** One search tells that there is none, which is the usual case. */
const ANY_SCALE = new RegExp(
  `^ ?(${[...WORDS.map(([, , words]) => words), ...SIGNS.map(([, signs]) => signs)].join('|')})`,
  'iu',
);

const isIn = ({ language, currency }: Setting, languages: RegExp, currencies: RegExp): boolean =>
  currencies.test(currency) || languages.test(language);

/** A thousand in Spanish and Portuguese, and a million in English, Czech and others. */
function powerOfMil(written: string, rest: string, { language, currency }: Setting): number | undefined {
  if (/^(R\$|BRL|MXN|COP|ARS|CLP|PEN)$/.test(currency) || /^ (euros|pesos|reais|d[oó]lares|millones)/i.test(rest))
    return 3;
  if (/^(Kč|CZK|lei|RON|RM|MYR|£|GBP|S\$|SGD)$/.test(currency)) return 6;
  if (/^(es|pt|ca|gl)\b/.test(language)) return 3;
  if (/^(en|cs|sk|ro|hr|sr|sl|bs|ms)\b/.test(language)) return 6;
  if (/^ ?€/.test(rest)) return written.endsWith('.') ? 6 : 3;
  return undefined;
}

/** Words that are scales only in some countries: elsewhere "L" is litres and "mi" is miles. */
function localScale(word: string, setting: Setting): Pick<Scale, 'power' | 'mark'> | undefined {
  const isIndonesian = /^(Rp\.?|IDR)$/.test(setting.currency);
  if (word === 'm' && isIndonesian) return { power: 9, mark: ',' };
  if (word === 'b' && isIn(setting, /^tr\b/, /^(₺|TL|TRY)$/)) return { power: 3, mark: ',' };
  if (word === 'l' && isIn(setting, /-(in|pk|bd|np)$/i, /^(₹|₨|৳|Rs\.?|INR|PKR|BDT)$/)) return { power: 5, mark: '.' };
  if (word === 'tr' && isIn(setting, /^vi\b/, /^(₫|VND|)$/)) return { power: 6, mark: ',' };
  if (/^[mb]i$/.test(word) && isIn(setting, /^pt\b/, /^(R\$|BRL)$/)) return { power: word === 'mi' ? 6 : 9, mark: ',' };
  return undefined;
}

/** The scale word that a text starts with. */
export function scaleAt(text: string, setting: Setting): Scale | undefined {
  if (!/^ ?\p{L}/u.test(text)) return undefined;
  const [written = '', word = ''] = /^ ?(mil|[mb]i|tr|[blm])(?![\p{L}\p{M}\d²])\.?/iu.exec(text) ?? [];
  const shape = { length: written.length, isLetter: word.length === 1 };
  if (/^mil$/i.test(word)) {
    const power = powerOfMil(written, text.slice(written.length), setting);
    return { ...shape, power, mark: power === 3 ? ',' : undefined };
  }
  const local = localScale(word.toLowerCase(), setting);
  if (local) return { ...shape, ...local };
  for (const { power, mark, pattern } of ANY_SCALE.test(text) ? SCALES : []) {
    const [all, found = ''] = pattern.exec(text) ?? [];
    if (all) return { power, mark, length: all.length, isLetter: /^[a-z]$/i.test(found) };
  }
  return undefined;
}
