// Stand-ins for Jiji and Meqasa, written from the description of their markup. No real listing page was at hand.
import { range } from './files.ts';
import { redirect, serve } from './site.ts';

const pageOf = (path, count, perPage) => {
  const page = Number(/[?&](?:page|w)=(\d+)/.exec(path)[1]);
  return range(count).slice((page - 1) * perPage, page * perPage);
};

/** The site, with a config that points the bundled spider at it. */
const standIn = (site, name, parameter) =>
  Object.assign(site, {
    config: {
      name,
      extends: name,
      allowed_domains: ['127.0.0.1'],
      pagination: { url: `${site.url}/list?${parameter}={page}` },
      settings: { DOWNLOAD_DELAY: 0 },
    },
  });

const jijiListing = (
  id,
) => `<div class="b-advert-title-outer"><h1><div>Flat ${id}${id === 2 ? ' for sale' : ', indeed'}</div></h1></div>
  <div class="b-advert-info-statistics--region"> Greater Accra, Okponglo, 1 hour ago </div>
  <div class="b-alt-advert-price-wrapper"><div><span class="qa-advert-price-view-value">${id === 3 ? 'Ask' : 'GH₵ 2,500'}</span> per month</div></div>
  ${['Bedsitter', '2 bedrooms'].map((text) => `<div class="b-advert-icon-attribute"><span>${text}</span></div>`).join('')}
  ${Object.entries({
    'Toilets:': 1,
    Furnishing: 'Unfurnished',
    'Property Size': '80 sqm',
    Facilities: 'Wi-Fi, Balcony',
  })
    .map(
      ([key, value]) =>
        `<div class="b-advert-attribute"><div class="b-advert-attribute__value">${value}</div><div class="b-advert-attribute__key">${key}</div></div>`,
    )
    .join('')}
  <div class="b-advert-attributes__tag">TV</div><div class="qa-description-text">Quiet.<br>Clean.</div>`;

export async function jijiSite(count) {
  const site = await serve((path) => {
    const id = /-ID(\d+)\.html/.exec(path)?.[1];
    if (id || !path.startsWith('/list')) return id && jijiListing(Number(id));
    const cards = pageOf(path, count, 24).map(
      (n) => `<a href="/osu/houses/flat-${site.log.length}-ID${n}.html?pos=${n}&lid=${site.log.length}">Flat</a>`,
    );
    return `<div class="b-breadcrumb-link--current-url"><span property="name">${count} results for 2 bedrooms</span></div><div class="b-advert-listing">${cards.join('')}</div>`;
  });
  return standIn(site, 'jiji', 'page');
}

export async function meqasaSite(count) {
  const site = await serve((path) => {
    const id = /-(\d+)\?y=/.exec(path)?.[1];
    if (id === '5') return redirect('/houses-for-rent-in-Accra?w=1');
    if (id) {
      return `<h1>House ${id}</h1><div class="price-wrapper"><div>GH₵ 18,537</div><div>/ month</div></div><div class="description"><p>Big.</p></div>
        <table class="table"><tr><td style="font-weight: bold;">BEDROOMS</td><td>4</td></tr><tr><th>Amenities</th><td><ul><li>Fans</li> <li>Dstv</li></ul></td></tr></table>`;
    }
    if (!path.includes('?w=')) return 404;
    const cards = pageOf(path, count, 16).map(
      (n) =>
        `<div class="x mqs-prop-dt-wrapper"><h2><a href="/house,-for-rent-${n}?y=${site.log.length}">House</a></h2><a href="/agent-9${n}">Agent</a></div>`,
    );
    return `<h1>Search</h1><span id="headfiltercount">(${count})</span>${cards.join('')}`;
  });
  return standIn(site, 'meqasa', 'w');
}
