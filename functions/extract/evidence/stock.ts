// Whether a product can be bought, by its data or by what the page shows.
import type { Element } from 'domhandler';
import type { Page } from '../page.ts';
import { textOf } from '../text.ts';
import { firstOf, lastOf, nearest } from '../tree.ts';
import { isHidden } from './looks.ts';
import { headingOf, holdsHeading, isInCard, labelOf, ownElements } from './shown.ts';

type Availability = 'InStock' | 'OutOfStock' | 'PreOrder';

const phrase = (words: string): RegExp => new RegExp(`(?<!\\p{L})(${words})(?!\\p{L})`, 'iu');

const NONE_LEFT = phrase(
  [
    '(out\\W?of|not in|when (back )?in)\\W?stock|sold\\W?out|discontinued|unavailable|(not|no longer|when) available|^oos$|^reserved$',
    'ausverkauft|vergriffen|nicht (mehr )?(verfügbar|lieferbar|vorrätig|auf lager)|rupture de stock|épuisée?|indisponible',
    '(non|no|não|plus) (est[aá] )?dispon\\p{L}+|agotad[oa]|sin (stock|existencias)|esgotado|indisponível|esaurito|uitverkocht',
    'niet (op voorraad|leverbaar|beschikbaar)|niedostępny|brak w magazynie|vyprodáno|vypredané|(není|nie je) (skladem|skladom|na sklade)',
    'nedostupn\\p{L}+|slutsåld|slut i lager|udsolgt|utsolgt|loppuunmyyty|stoc epuizat|tükendi|stokta yok|нет в наличии|немає в наявності',
    '売り切れ|在庫切れ|缺货|缺貨|售完|품절',
  ].join('|'),
);
const LATER = phrase(
  '(pre|back)\\W?(order(ed)?|sale)|vorbestell\\p{L}*|précommande\\p{L}*|pr[eé]-?ven[td]a|preordin\\p{L}+|предзаказ',
);
const THERE = phrase(
  [
    'in\\W?stock|(in\\W?store|online)\\W?only|limited\\W?(availability|stock)|made\\W?to\\W?order|only \\d+|\\d+ left|available',
    'auf lager|lieferbar|verfügbar|vorrätig|en stock|em estoque|dispon[ií](ble|bile|vel)|disponibilità immediata|op voorraad',
    'dostępny|skladem|skladom|na sklade|[ip]å? lager|varastossa|în stoc|stokta|в наличии|в наявності|在庫あり',
  ].join('|'),
);
const BUY = phrase(
  [
    'add to (your |my |shopping )*(cart|bag|basket|trolley)|buy (it )?now|in den (warenkorb|einkaufswagen)|jetzt kaufen',
    'ajouter au panier|(añadir|agregar) al? (la )?(carrito|cesta)|adicionar ao (carrinho|cesto)|^comprar|aggiungi al carrello',
    'in (mijn |de )?winkel\\p{L}+|do koszyka|do košík[au]|lägg i varukorg\\p{L}*|læg i kurv|(lisää )?ostoskoriin|adaugă în coș',
    'kosárba|sepete ekle|в корзину|^купить$|カートに入れる|加入購物車|加入购物车',
  ].join('|'),
);

/** Just before or after the words for "in stock". */
const NOT_NOW = {
  before:
    /(?<![\p{L}\d])(not|no|nicht|keine?|pas|plus|ej|ikke|inte|ei|niet|non|não|nie|не|0|soon|bald|demnächst|bientôt|próximamente|pronto|binnenkort|presto|snart|wkrótce|скоро)( \p{L}+){0,2} $/iu,
  after: /^( again)?(:? (soon|shortly|from|in kürze|ab \d)|: ?(no|nein|non|0)\b)/i,
};
const ABOUT_A_SHOP = /\b(store|branch|filiale|magasin|tienda|winkel)\b/i;

/** For a value in the page's data, or a short text. */
export function availabilityOf(given: unknown): Availability | null {
  if (typeof given !== 'string') return null;
  const whole = given
    .trim()
    .replace(/^https?:\/\/schema\.org\//, '')
    .replaceAll('_', ' ');
  // What can be ordered is available, though one shop has none.
  const text =
    whole
      .split(/[.;|] /)
      .find((sentence) => !ABOUT_A_SHOP.test(sentence) && THERE.test(sentence) && ABOUT_A_SHOP.test(whole)) ?? whole;
  if (NONE_LEFT.test(text)) return 'OutOfStock';
  if (LATER.test(text)) return 'PreOrder';
  const there = THERE.exec(text);
  if (!there) return BUY.test(text) ? 'InStock' : null;
  const isDenied =
    NOT_NOW.before.test(text.slice(0, there.index)) || NOT_NOW.after.test(text.slice(there.index + there[0].length));
  return isDenied || there[0].startsWith('0 ') ? 'OutOfStock' : 'InStock';
}

const NAMED_STOCK = /availab|stock|sold-?_?out/i;
const A_CHOICE = /swatch|size|variant|option|colou?r|store|pick-?_?up|notif|alert-?me/i;

const isButton = ({ name, attribs }: Element): boolean =>
  name === 'button' ||
  (name === 'input' && /submit|button/i.test(attribs.type ?? '')) ||
  (name === 'a' && /btn|button/i.test(attribs.class ?? ''));

const isDisabled = ({ attribs }: Element): boolean =>
  attribs.disabled !== undefined ||
  attribs['aria-disabled'] === 'true' ||
  /(^|[\s-])disabled(\s|$)/.test(attribs.class ?? '');

/** Without what is hidden inside it, as where one button holds the words for both cases. */
function visibleText(page: Page, element: Element): string {
  const hidden = page.elements(undefined, element).filter((inner) => isHidden(inner, (up) => up === element));
  const text = element.name === 'input' ? (element.attribs.value ?? '') : textOf(element);
  return hidden.reduce((rest, inner) => rest.replace(textOf(inner), ''), text).trim();
}

interface Sign {
  says: Availability;
  /** The lowest is believed. */
  rank: number;
}

function signOf(page: Page, element: Element, isNear: boolean): Sign | undefined {
  const isNamed = NAMED_STOCK.test(labelOf(element));
  const size = lastOf(element) - firstOf(element);
  if (size > 12 || !(isNamed || isButton(element) || (isNear && size === 1))) return undefined;
  const text = visibleText(page, element);
  const says = text.length < 60 ? availabilityOf(text) : null;
  if (!says || isHidden(element, (up) => holdsHeading(page, up)) || isInCard(page, element)) return undefined;
  const near = nearest(element, 2);
  if (BUY.test(text) && says === 'InStock') return near.some(isDisabled) ? undefined : { says, rank: 2 };
  // One size may be sold out, or one shop, and the product not.
  if (near.some((up) => !holdsHeading(page, up) && A_CHOICE.test(labelOf(up)))) return undefined;
  if (isButton(element)) return { says, rank: says === 'PreOrder' ? 1 : 3 };
  // Themes keep every badge in the page, and hide them with a style sheet.
  if (isNamed) return { says, rank: /badge/i.test(labelOf(element)) ? 3 : 1 };
  return says !== 'InStock' && text.length < 32 ? { says, rank: 4 } : undefined;
}

/** How many nodes after the heading a plain "Sold out" may stand. */
const NEAR_NODES = 150;

/** A line that is named for the stock goes first, then a button that buys, then any other. */
export function shownAvailability(page: Page): Availability | null {
  const heading = page.view(headingOf);
  const origin = heading ? firstOf(heading) : 0;
  const isNear = (element: Element): boolean => firstOf(element) > origin && firstOf(element) < origin + NEAR_NODES;
  const signs = page.view(ownElements).flatMap((element) => signOf(page, element, isNear(element)) ?? []);
  return signs.sort((a, b) => a.rank - b.rank)[0]?.says ?? null;
}
