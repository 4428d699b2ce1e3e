// A request that finds the login expired is made again after a new one.
import type { BeforeRedirect, Fetched } from '../fetch/fetcher.ts';
import { isRefusal, type Refusal, skip } from '../pace/refusal.ts';
import type { Crawler } from './crawler.ts';
import { type Asker, stillLoggedOut } from './logins.ts';
import type { HeldPass } from './polite.ts';
import { isLoggedOut, isLoginUrl } from './sign-in.ts';

/** A page may meet several expiries if the site's sessions are short. */
const MAX_LOGINS = 3;

const SENT_TO_LOGIN = skip('sent to the login page');

/** `watch` is to be asked before each redirect, and before robots.txt is, which often forbids the login page. */
type Attempt = (watch: BeforeRedirect<Refusal>, isRepeat: boolean) => Promise<Fetched | Refusal>;

export async function loggedIn(
  { spider, logins }: Crawler,
  asker: Asker,
  pass: HeldPass,
  attempt: Attempt,
): Promise<Fetched | Refusal> {
  const { login } = spider.config;
  const watch: BeforeRedirect<Refusal> = async (url) =>
    login && isLoginUrl(login, url) && !isLoginUrl(login, new URL(asker.url)) ? SENT_TO_LOGIN : undefined;
  if (!login) return attempt(watch, false);
  for (let tries = 0; tries <= MAX_LOGINS; tries++) {
    const { count } = logins;
    const response = await attempt(watch, tries > 0);
    if (isRefusal(response) && response !== SENT_TO_LOGIN) return response;
    if (!isRefusal(response) && !(await isLoggedOut(login, response))) {
      // If its first hop went with an earlier login's cookies, where it ended says nothing.
      const isMixed = count !== logins.count && response.url.href !== asker.url;
      if (!isMixed && response.status < 400) await logins.worked(count, asker);
      if (!isMixed) return response;
    }
    pass.stepOut();
    const wait = tries < MAX_LOGINS ? await logins.expired(count, asker) : undefined;
    if (wait) return wait;
  }
  throw stillLoggedOut();
}
