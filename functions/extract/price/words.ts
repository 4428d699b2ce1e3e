// The words that say what an amount is, in the languages of most shops. Each is the source of a regular expression.

export const NOW =
  'now( only| just)?|jetzt( nur)?|maintenant|ahora|agora|ora|nu( voor)?|teraz|nyní|şimdi|сейчас|现价|現價';

export const FORMER_PRICE = [
  'was|were|before|previously|formerly|instead of|(reduced|down|dropped) from|compared? (at|to)|rrp|m?srp|m\\.?r\\.?p|reg',
  '(old|list|regular|original|retail|normal|previous|former|usual|recommended)( retail)?( price)?|originally|regularly',
  'uvp|statt|vorher|bisher|zuvor|früher|(alter|regulärer|ursprünglicher) preis|(normal|listen|original)preis',
  '(lowest|niedrigster|najniższa|nejnižší|laagste|lägsta|prix le plus bas|precio más bajo|prezzo più basso)[^:€$£]{0,45}',
  'pierwotna cena|prix initial|el precio original|il prezzo originale|o preço original|oorspronkelijke prijs',
  'avant|au lieu de|ancien prix|prix (initial|barré|conseillé|habituel|normal|de base|public)',
  'antes|en (lugar|vez) de|pre[cç]i?o (anterior|habitual|normal|original|regular)|pvpr|de(?=:? ?(R\\$)?$)',
  'prima|anziché|invece di|prezzo (di listino|precedente|originale|consigliato)|era',
  'van|adviesprijs|oude prijs|tidigare|ord(inarie)?\\.? pris|før(pris)?|normalpris|normaalihinta',
  'cena (regularna|katalogowa)|zamiast|(běžná|původní) cena|před slevou|eredeti ár|pre[tț] vechi',
  'eski fiyat|piyasa fiyatı|было|старая цена|原價|原价|定価|定價|通常価格|参考価格|建議售價|市價|정가',
].join('|');

export const SAVING = [
  '(you )?sav(e|ed|ings?)( up to| of)?|discount( of)?|reduced by|price (cut|drop)|cashback',
  '(sie )?sparen?|du sparst|ersparnis|rabatt|(vous )?[ée]conomise[zr]|[ée]conomie( de)?|remise|réduction',
  'ahorr[ao]s?|descuento|economi[zs]e|poupa|desconto|risparmi[ao]?|sconto|(je )?bespaart?|korting',
  'du sparar|spara|du sparer|spar|säästät?|oszczędzasz|ušetříte|sleva|economisești|indirim|kazancınız',
  'экономия|скидка|выгода|节省|節省|立省|割引|할인',
].join('|');

export const AFTER_A_SAVING =
  'off|discount|savings?|cashback|rabatt|sparen|gespart|günstiger|de (remise|réduction|descuento|desconto)|di sconto|korting|taniej|indirim';

export const EXTRAS =
  'shipping|delivery|postage|p&p|deposit|bond|(\\p{L}+ )?fees?|hoa|service charge|ground rent|(sign(ing|-on) )?bonus|down|coupon|voucher|condom[ií]nio|iptu|versand(kosten)?|pfand|kaution|nebenkosten|nk|livraison|frais de port|charges|env[ií]o|frete|spedizione|verzendkosten|dostawa|доставка';

export const EXTRA = `${EXTRAS}|(payments|instal+ments) of|\\d+ ?x( de)?`;
export const AFTER_AN_EXTRA = `((de|di|for) )?(${EXTRAS})`;

export const PER_MEASURE =
  '(/|per|pro|je|le|por|al|el|za|за)? ?(?<=/ ?|\\p{L} )(\\d+ ?)?(kg|kilo|g|gr|l|lt?r?|lit(re|er|ro)|ml|cl|oz|fl\\.? ?oz|lb|m²|m2|qm|mq|sq\\.? ?(ft|m|yd)|ft²|кг|м²|unit|count|ct|wash|stk|stück)|psf|psm';

/** A number after one of these is a reference, a year or a count. */
export const NO_PRICE =
  /\b(competitive|attractive|commensurate|doe|poa|tb[acd]|(on|upon) (request|application)|(call|ask|contact us) for|auf anfrage|sur demande|nous consulter|a consultar|sob consulta|su richiesta|op aanvraag)\b/i;

const TAX =
  '(\\d{1,2}([.,]\\d)? ?% ?)?(vat|tax(es)?|gst|mw?st|ust|mehrwertsteuer|btw|tva|iva|impuestos|dph|moms|mva|alv|áfa|pdv|ddv|pvm|kdv|ндс|ддс|φπα)\\.?';

export const WITH_TAX = `(inc|in[ck]l|including|inklusive|with|mit|con|com|vč|včetně|s|z|cu|с|με)\\.? ?(gesetzl\\p{L}*\\.? )?${TAX}|${TAX} (incl\\p{L}*|dahil)|ttc|brutto|税込`;

export const WITHOUT_TAX = `(ex|ex[ck]l|e[kx]skl|excluding|exklusive|before|without|plus|\\+|zzgl|ohne|hors|sin|más|sem|senza|bez|fără|utan|без|χωρίς)\\.? ?(gesetzl\\p{L}*\\.? )?${TAX}|${TAX} (e[sx]cl\\p{L}*|no incl\\p{L}*|hariç)|ht|netto(preis)?|net price|税抜|税別`;
