// Recognises the block and challenge pages of anti-bot services, so that they are not read as the site's content.

import type { HttpResponse } from '../spider/code.ts';
import { header } from './http.ts';

const SIGNS: [vendor: string, sign: RegExp][] = [
  [
    'Cloudflare',
    /_cf_chl_opt|cf-browser-verification|id="cf-error-details"|<title>\s*(Just a moment\.\.\.|Attention Required! \| Cloudflare)/,
  ],
  ['DataDome', /captcha-delivery\.com/],
  ['HUMAN', /id=["']px-captcha/],
  ['Imperva', /Incapsula incident ID|<title>\s*Pardon Our Interruption/i],
  ['Akamai', /<title>Access Denied<\/title>[\s\S]{0,600}Reference(&#32;| )(&#35;|#)/i],
  ['AWS WAF', /window\.gokuProps/],
  [
    'a CAPTCHA',
    /\/errors\/validateCaptcha|<title>\s*(Are you a (robot|human)|Robot Check|Verify(ing)? (that )?you are (a )?human|Human Verification)[\s?.!]*</i,
  ],
  [
    'a CAPTCHA',
    /<(title|h1|h2)\b[^<>]*>\s*(Please )?(confirm|verify|prove) (that )?you('re| are) (not a (ro)?bot|(a )?(real )?(human|person))[\s?.!]*</i,
  ],
];
const ANY_SIGN = new RegExp(SIGNS.map(([, sign]) => sign.source).join('|'), 'i');

// A block page is small and says little. Real pages load these vendors' scripts too, or write about them.
const MAX_BYTES = 48 * 1024;
const MAX_ERROR_BYTES = 512 * 1024;
const MAX_VISIBLE_CHARACTERS = 1200;

/** Whose block or challenge page this is, whatever its status. */
export function blockedBy(response: HttpResponse): string | undefined {
  if (header(response, 'cf-mitigated') === 'challenge') return 'Cloudflare';
  if (header(response, 'x-amzn-waf-action')) return 'AWS WAF';
  if (response.body.length > (response.status >= 400 ? MAX_ERROR_BYTES : MAX_BYTES)) return undefined;
  const html = response.body.toString('latin1');
  if (!ANY_SIGN.test(html)) return undefined;
  const visible = html.replace(/<(script|style)\b[\s\S]*?(<\/\1>|$)|<[^<>]*>/gi, '').replace(/\s+/g, ' ');
  // A sign among the visible words is a page that talks about blocks.
  const isQuoted = /_cf_chl_opt|captcha-delivery|gokuProps/.test(visible);
  return visible.length > MAX_VISIBLE_CHARACTERS || isQuoted
    ? undefined
    : SIGNS.find(([, sign]) => sign.test(html))?.[0];
}
