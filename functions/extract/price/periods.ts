// The time that a rent or a wage is for, and the same amount for another time.
import { own } from '../../support/values.ts';

const PERIODS = ['hour', 'day', 'week', 'month', 'year'] as const;
export type Period = (typeof PERIODS)[number];

/** A term or a season has no fixed length. */
export type WrittenPeriod = Period | 'night' | 'fortnight' | 'half month' | 'quarter' | 'term';

/** For each: the words that follow "per" or "/", and those that stand alone. */
const WORDS: [WrittenPeriod, nouns: string, adverbs: string][] = [
  [
    'hour',
    'h|hrs?|hour|std|stunde|heure|hora|ora|uur|godz(in[aęy])?|tim(me)?|час',
    'hourly|p\\.?h|stündlich|stundenlohn|時給',
  ],
  ['night', 'night|nt|nacht|nuit(ée)?|noche|noite|notte|noc|natt|ночь|сутки', 'nightly|pn|pppn|посуточно'],
  ['day', 'd|day|tag|jour|d[ií]a|giorno|dag|dzień|день', 'daily|p\\.?d|day rate|täglich|tagessatz|tjm|diari[oa]|日給'],
  [
    'week',
    'w|wk|week|woche|semaine|semana|settimana|tydzień|vecka|uge|uke|недел[юя]|周|週',
    'weekly|p\\.?w|pppw|wöchentlich|hebdomadaires?|semanal(es)?|settimanal[ei]',
  ],
  ['fortnight', 'fortnight|(2|two) weeks', 'fortnightly|bi-?weekly'],
  ['half month', 'half month|quincena', 'semi-?monthly|twice (a|per) month|quincenal?'],
  [
    'month',
    'm(?![²2])|mo|mth|mnth|(calendar )?month|mon|monat|mt|mois|m[eê]s|mese|maand|mnd|mies(iąc)?|mc|m-c|měsíc|mån(ad)?|md|måned|kk|hó|lună|ay|bulan|tháng|мес(яц)?|月|월',
    'monthly|pcm|p\\.?m|pppm|mtl|monatlich|monatsmiete|mensuel(le)?s?|mensual(es)?|mensa(l|is)|mensil[ei]|miesięcznie|měsíčně|aylık|月給|月額',
  ],
  ['quarter', 'quarter|qtr|quartal|trimestre|kwartaal', 'quarterly|vierteljährlich|trimestriel|trimestral'],
  [
    'year',
    'a|y|yr|year|annum|jahr|an|année|año|ano|anno|jaar|rok|år|yıl|tahun|năm|год|年',
    'yearly|annual(ly)?|p\\.?a|lpa|ral|jährlich|jahresgehalt|annuel(le)?s?|anual(es)?|anuais|annu[oi]|annuale|rocznie|yıllık|年収|年俸',
  ],
  [
    'term',
    'term|sem|semester|semestre|season|saison|temporada|weekend|\\d+ (night|day|week|month|year)s',
    'termly|for \\d+ (night|day|week|month|year)s',
  ],
];

const PER = "/ ?|(per|p|an?|each|every|pro|im|je|par|la|le|al|por|ao|all|na|za|i|om|в|за)[ ./'’]+(la )?";
/** What may stand between an amount and its period, as in "€900 brut / mois". */
const BETWEEN =
  '[ *,(+-]*((gross|net|brut(to|os?)?|netto|neto|pp|per (person|room)|(per |/ ?)(sq\\.? ?(ft|m)|m²|m2)|psf|cc|hc|tcc|warm|kalt|rent|miete|ote|usd|cad|aud)[ .,]*){0,2}';
// A period's word must end here, and must not describe a service, as in "weekly cleaning".
const END = '(?![\\p{L}\\d]|(?<=ly) (clean|maid|housekeep|garden|linen|servic|bonus|review))';

const PATTERNS = WORDS.map(([period, nouns, adverbs]) => ({
  period,
  after: new RegExp(`^${BETWEEN}((${PER})(${nouns})|${adverbs})${END}`, 'iu'),
  before: new RegExp(`(?<!\\p{L})((${PER})(?=\\p{L}{3})(${nouns})|${adverbs})${END}[^\\d,;|)]{0,16}$`, 'iu'),
}));

export const periodAfter = (words: string): WrittenPeriod | undefined =>
  PATTERNS.find(({ after }) => after.test(words))?.period;

export const periodBefore = (words: string): WrittenPeriod | undefined =>
  PATTERNS.find(({ before }) => before.test(words))?.period;

/** schema.org's and ISO 8601's. */
const CODES: Record<string, Period> = {
  HUR: 'hour',
  DAY: 'day',
  WEE: 'week',
  MON: 'month',
  ANN: 'year',
  PT1H: 'hour',
  P1D: 'day',
  P1W: 'week',
  P1M: 'month',
  P1Y: 'year',
};

/** For a value that is only a period, such as "weekly", "PER_MONTH" or schema.org's "ANN". */
export function periodNamed(value: unknown): WrittenPeriod | undefined {
  if (typeof value !== 'string') return undefined;
  const words = value
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/_|(?<!semi|bi)-|^1 /gi, ' ')
    .trim();
  return own(CODES, value) ?? periodAfter(words) ?? (words.length > 2 ? periodAfter(`per ${words}`) : undefined);
}

/** In the words that `per` takes. */
export function asPeriod(written: WrittenPeriod | undefined): Period | null {
  return written === 'night' ? 'day' : (PERIODS.find((period) => period === written) ?? null);
}

const HOURS_A_WEEK = 40;

/** To the cent. `daysAWeek` is 7 for a rent, and 5 for a wage. */
export function converted(amount: number, from: WrittenPeriod, to: Period, daysAWeek?: number): number | null {
  if (from === 'term') return null;
  const days = daysAWeek ?? (from === 'hour' || to === 'hour' ? 5 : 7);
  const inAYear = {
    hour: 52 * HOURS_A_WEEK,
    day: days === 7 ? 365 : 52 * days,
    night: 365,
    week: 52,
    fortnight: 26,
    'half month': 24,
    month: 12,
    quarter: 4,
    year: 1,
  };
  if (asPeriod(from) === to) return amount;
  return Math.round((100 * amount * inAYear[from]) / inAYear[to]) / 100;
}
