// The words for being in stock or not, in the languages of most shops.

export type Availability = 'InStock' | 'OutOfStock' | 'PreOrder';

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
export const BUY = phrase(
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
