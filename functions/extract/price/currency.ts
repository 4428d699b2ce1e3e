// Patterns that recognise a currency in text, by its sign, its code or a local word.

const SYMBOL = 'GH[₵¢]|[A-Z]{0,2}\\$|\\p{Sc}';
const CODE =
  'USD|EUR|GBP|GH[SC]|NGN|KES|ZAR|AED|SAR|QAR|EGP|MAD|INR|PKR|BDT|IDR|MYR|PHP|THB|VND|JPY|CNY|KRW|TWD|AUD|NZD|CAD|MXN|BRL|ARS|CLP|COP|PEN|CHF|SEK|NOK|DKK|PLN|CZK|HUF|RON|BGN|HRK|RUB|UAH|TRY|ILS|SGD|HKD|KZT|BYN|RSD|ISK|AZN|UZS|MDL|MKD|DZD|LKR|NPR|TZS|UGX|XOF|XAF|FCFA|UYU|DOP|CRC';
const WORD = 'zł|Kč|Ft|lei|[Kk]r\\.?|руб\\.?|грн\\.?|лв\\.?|TL|Rs\\.?|Rp\\.?|RM|KSh|R(?= ?\\d)';
/** Also plain words or letters, so they count only after a digit. */
const AFTER_DIGITS =
  '[Ee]uros?|Eur|eur|Lei|kč|kn|тг\\.?|тенге|б\\.р\\.?|р\\.|Р|рубл(?:ей|я|ь)|ден\\.?|дин\\.?|[Dd]in|сом|сум|đ|บาท|ש"ח|ر\\.س|د\\.إ|ج\\.م|ريال|درهم|جنيه|تومان|DH|Dhs';

const TUNISIAN = 'TND|DT|د\\.ت';
/** Dinars and rials of 1,000 parts, whose prices have three decimals. */
const IN_THOUSANDTHS = `KWD|KD|BHD|BD|OMR|RO|JOD|JD|LYD|د\\.ك|د\\.ب|ر\\.ع|د\\.أ|د\\.ل|${TUNISIAN}`;

export const CURRENCY = new RegExp(
  `${SYMBOL}|[円元원]|(?<!\\p{L})(?:${CODE}|${IN_THOUSANDTHS}|${WORD})(?!\\p{L})|(?:${AFTER_DIGITS})(?<=(?:\\d|^)\\s?(?:${AFTER_DIGITS}))(?!\\p{L}| ?\\d)`,
  'u',
);

export const hasThreeDecimals = (currency: string): boolean => new RegExp(`^(${IN_THOUSANDTHS})$`).test(currency);
export const isTunisian = (currency: string): boolean => new RegExp(`^(${TUNISIAN})$`).test(currency);

/** "1 299,000 DT", "0,000 DT" and "4,900 DT" can only have three decimals. */
export const THOUSANDTHS_SHOWN = new RegExp(
  `(\\d[\\s.]?\\d{3},\\d{3}|(?<![\\d.,])(0[.,]000|\\d{1,3}[.,](?![05]00)\\d{3}))(\\s|&nbsp;)*(${TUNISIAN})`,
  'u',
);

/** The page's data names such a currency, so a bare "12.500" there has three decimals. */
export const THOUSANDTHS_DECLARED = /currency\w{0,4}\W{1,12}(content\W{1,3})?(KWD|BHD|OMR|JOD|LYD|TND)\b/i;
