const SYMBOL = 'GH[₵¢]|[A-Z]{0,2}\\$|\\p{Sc}';
const CODE =
  'USD|EUR|GBP|GH[SC]|NGN|KES|ZAR|AED|SAR|EGP|INR|PKR|IDR|MYR|PHP|THB|VND|JPY|CNY|KRW|AUD|NZD|CAD|MXN|BRL|ARS|CLP|COP|CHF|SEK|NOK|DKK|PLN|CZK|HUF|RON|BGN|HRK|RUB|UAH|TRY|ILS|SGD|HKD';
const WORD = 'zł|Kč|Ft|lei|[Kk]r\\.?|руб\\.?|грн\\.?|лв\\.?|TL|Rs\\.?|Rp\\.?|RM|KSh|R(?= ?\\d)';

export const CURRENCY = new RegExp(`${SYMBOL}|[円元원]|(?<!\\p{L})(?:${CODE}|${WORD})(?!\\p{L})`, 'u');

// Digits in groups, then decimals. A space may group thousands, and may stray in after a decimal mark.
const AMOUNT =
  /(?:(?<![\p{L}\d.])[.,](?=\d{1,2}(?!\d|[.,]\d)))?\d+(?:[.,'’]\d+| \d{3}(?!\d)|[.,] \d{2}(?![\d.,]| ?\p{Ll}{4}))*/gu;
const NOT_MONEY = /^ ?(%|-? ?(bed|bath|room|month|year|night|day|week|sq|m²|x ))/i;
const SCALE = /^(?:(k|K)| ?(thousand)|(m|M)| ?([Mm]illion|mn)| ?([Bb]illion|bn))(?![\p{L}\d²])/u;

function toNumber(written: string): number {
  const digits = written.replace(/[ '’]/g, '');
  const [, whole = '', mark, last = ''] = /^(.*?)(?:([.,])(\d+))?$/.exec(digits) ?? [];
  // Three digits after the only kind of mark are thousands, unless nothing could come before them.
  const mixed = whole.includes(mark === '.' ? ',' : '.') || /['’]/.test(written);
  const isDecimal = mark && (last.length !== 3 || mixed || /^0?$/.test(whole));
  return Number(`${whole.replace(/\D/g, '')}${isDecimal ? '.' : ''}${last}`);
}

const ZEROS = [0x660, 0x6f0, 0x966, 0x9e6];

function normalise(text: string): string {
  return text
    .replace(/[٠-٩۰-۹०-९০-৯]/g, (digit) => String(Math.min(...ZEROS.map((zero) => (digit.charCodeAt(0) - zero) >>> 0))))
    .replace(/[０-９，．]/g, (wide) => wide.normalize('NFKC'))
    .replaceAll('٫', '.')
    .replaceAll('٬', ',')
    .replace(/\s+/g, ' ')
    .replace(/(\d) ?€ ?(\d\d)(?![\d.,]| ?[€%])/, '$1,$2 €');
}

/** The amount in a price as a shop writes it. One beside a currency wins over other numbers. */
export function parsePrice(value: unknown): number | null {
  if (typeof value !== 'string') return typeof value === 'number' ? value : null;
  const text = normalise(value.slice(0, 2000));
  const amounts = [...text.matchAll(AMOUNT)].map(({ 0: written, index }) => ({
    written,
    before: text.slice(0, index),
    after: text.slice(index + written.length),
  }));
  // In a range, the currency after the second amount is the first one's too.
  const touchesCurrency = ({ before, after }: (typeof amounts)[number]): boolean =>
    CURRENCY.test(`${/\S{0,4} ?$/.exec(before)?.[0]}0`) ||
    CURRENCY.test(/^(?: ?(?:to|[-–]) ?[\d.,]+)?( ?[^\s\d]{0,4})(?![^\s\d]*\d)/.exec(after)?.[1] ?? '');
  const found =
    amounts.find((amount) => touchesCurrency(amount) && !/^ ?%/.test(amount.after)) ??
    amounts.find(({ after }) => !NOT_MONEY.test(after));
  if (!found) return /^\W*(free|gratis|gratuit|kostenlos)\W*$/i.test(text) ? 0 : null;
  const scale = SCALE.exec(found.after)?.slice(1).findIndex(Boolean) ?? -1;
  return Number(`${toNumber(found.written)}e${[3, 3, 6, 6, 9][scale] ?? 0}`) || toNumber(found.written);
}
