// From a currency as it is written to its ISO 4217 code.
import { own } from '../../support/values.ts';
import type { Page } from '../page.ts';
import { metaValues } from '../structured.ts';

const table = (text: string): Record<string, string> =>
  Object.fromEntries(
    text
      .trim()
      .split(/\s+/)
      .map((pair) => pair.split(':')),
  );

const PLAIN =
  table(`€:EUR £:GBP ₹:INR ₽:RUB руб:RUB zł:PLN Kč:CZK Ft:HUF lei:RON лв:BGN грн:UAH ₴:UAH ₺:TRY TL:TRY ₪:ILS ₦:NGN
  GH₵:GHS GH¢:GHS ₵:GHS GHC:GHS KSh:KES R:ZAR R$:BRL US$:USD A$:AUD AU$:AUD C$:CAD CA$:CAD NZ$:NZD HK$:HKD S$:SGD MX$:MXN
  NT$:TWD Rp:IDR RM:MYR ฿:THB ₫:VND ₱:PHP ₩:KRW 원:KRW 円:JPY DT:TND KD:KWD BD:BHD JD:JOD RO:OMR
  euro:EUR euros:EUR Euro:EUR Euros:EUR Lei:RON kč:CZK kn:HRK тг:KZT тенге:KZT ₸:KZT б.р:BYN ден:MKD дин:RSD đ:VND บาท:THB
  ש"ח:ILS ر.س:SAR د.إ:AED ج.م:EGP`);

/** Signs that several countries use, by country or language. */
const SHARED: Record<string, Record<string, string>> = {
  $: table('us:USD ca:CAD au:AUD nz:NZD sg:SGD hk:HKD mx:MXN ar:ARS cl:CLP co:COP uy:UYU en:USD'),
  kr: table('se:SEK sv:SEK no:NOK nb:NOK nn:NOK dk:DKK da:DKK is:ISK'),
  Rs: table('in:INR pk:PKR lk:LKR np:NPR mu:MUR sc:SCR en:INR'),
  元: table('tw:TWD hk:HKD cn:CNY zh:CNY'),
  '¥': table('jp:JPY ja:JPY cn:CNY zh:CNY'),
};

const KNOWN = new Set(Intl.supportedValuesOf('currency'));

/** What the page says of where it is, the surest first. A page that names no language counts as English. */
function placesOf(page: Page): string[] {
  const hosts = [page.url, ...metaValues(page, 'og:url')].flatMap((url) =>
    URL.canParse(url) ? new URL(url).hostname : [],
  );
  const tags = [page.language, ...metaValues(page, 'og:locale')].map((tag) => tag.toLowerCase().split(/[-_]/));
  const countries = tags.flatMap(([, country]) => country ?? []);
  // Templates say en-US wherever they are used.
  const others = countries.filter((country) => country !== 'us');
  return [...hosts.map((host) => host.split('.').at(-1) ?? ''), ...others, ...countries, tags[0]?.[0] || 'en'];
}

/** Null where the sign could be several currencies, and the page does not say which. */
export function currencyCode(written: string, page: Page): string | null {
  const sign = written.trim().replace(/\.$/, '');
  const shared = own(SHARED, sign) ?? own(SHARED, sign.toLowerCase());
  if (shared)
    return (
      placesOf(page)
        .map((place) => own(shared, place))
        .find(Boolean) ?? null
    );
  return own(PLAIN, sign) ?? (KNOWN.has(sign.toUpperCase()) ? sign.toUpperCase() : null);
}

const sharedSignOf = (written: string): string => written.replace(/\.$/, '').replace('Kr', 'kr');

export const isSharedSign = (written: string): boolean => Object.hasOwn(SHARED, sharedSignOf(written));

/** Whether a shared sign can stand for this currency. Dollars and pesos are too many to list. */
export function mayStandFor(written: string, code: string): boolean {
  const codes = written === '$' ? undefined : own(SHARED, sharedSignOf(written));
  return codes ? Object.values(codes).includes(code) : !/^(EUR|GBP)$/.test(code);
}
