// One login for the whole fleet: whoever finds that there is none makes it, and the others take it over.
import { type Fetched, Fetcher } from '../fetch/fetcher.ts';
import { type SavedSession, SiteSession } from '../fetch/session.ts';
import type { Job } from '../ledger/job.ts';
import type { Task } from '../ledger/ledger.ts';
import { isHeldByOther, type Lease, type Stored, type Table } from '../ledger/ports.ts';
import type { Pause } from '../ledger/run.ts';
import { getOne, putOne, update } from '../ledger/tables.ts';
import { HAND_ON, isRefusal, type Wait, waitUntil } from '../pace/refusal.ts';
import type { Built } from '../spider/request.ts';
import type { Secrets } from '../spider/template.ts';
import { sleep } from '../support/async.ts';
import { PageError } from '../support/errors.ts';
import { type Client, fetchWithRetries } from './polite.ts';
import type { SharedSession } from './shared-session.ts';
import { LoginRefused, signIn } from './sign-in.ts';

/** No page can be read until someone has looked into it. */
export class CannotLogIn extends Error {
  readonly pause: Pause;

  constructor(pause: Pause) {
    super(pause.message);
    this.pause = pause;
  }
}

/** A task, or one of its files. A file never pauses the run. */
export type Asker = Pick<Task, 'key' | 'callback' | 'url'> & { isFile?: boolean };

interface LoginState extends Stored {
  count: number;
  /** Each start and resume of a run logs in afresh. */
  epoch: number;
  /** Held while someone is logging in. */
  lease?: Lease;
  failure?: Pause;
  /** The page that found the login before this one expired. */
  by?: Pick<Task, 'key' | 'callback'>;
  /** A page has been read with it. After an expiry only one of the same kind counts, since others may be public. */
  isProven?: boolean;
}

const KEY = 'login';
const POLL_MS = 250;

const refused = (why: string): Pause => ({
  by: 'login',
  message: `The login failed: ${why}. It is not tried again until you resume. Check "login" and its secrets.`,
});

export class Logins {
  #job: Job;
  #client: Omit<Client, 'fetcher'>;
  #secrets: Secrets;
  #shared: SharedSession;
  #table: Table<LoginState>;
  #state: LoginState | undefined;
  #renewing: Promise<Wait | undefined> | undefined;

  constructor(job: Job, client: Omit<Client, 'fetcher'>, secrets: Secrets, shared: SharedSession) {
    this.#job = job;
    this.#client = client;
    this.#secrets = secrets;
    this.#shared = shared;
    this.#table = job.store.table('login');
  }

  /** Logins are numbered, so that an answer is not held against a later login than the one that it was sent with. */
  get count(): number {
    return this.#shared.loginCount;
  }

  /** It uses a fresh cookie jar, since a late answer to an earlier request could overwrite the new cookies. */
  async #signIn(): Promise<SavedSession | Wait> {
    const { spider } = this.#job;
    const { proxied, asideUntil } = await this.#shared.session.save();
    const session = new SiteSession({ proxied, asideUntil });
    const fetcher = new Fetcher(spider, this.#secrets, session);
    const fetch = async ({ url, request }: Built): Promise<Fetched | Wait | undefined> => {
      let hasAnswered = false;
      const noteAnswer = async (): Promise<undefined> => {
        hasAnswered = true;
      };
      const response = await fetchWithRetries({ ...this.#client, fetcher }, url, { request, isRaw: true }, noteAnswer);
      if (!isRefusal(response) || response.kind === 'wait') return response;
      if (!hasAnswered) throw new LoginRefused(`${url.href} is off limits (${response.reason})`);
      return undefined;
    };
    const wait = await signIn(spider, session, fetch).finally(() => fetcher.close());
    return wait ?? session.save();
  }

  /** Undefined if the login is not at fault. */
  #pauseFor(error: unknown): Pause | undefined {
    if (error instanceof LoginRefused) return refused(error.message);
    if (!(error instanceof PageError) || this.#client.signals.abort.aborted) return undefined;
    return { by: 'host', message: `The login cannot be reached: ${error.message}.` };
  }

  async #logIn(claimed: LoginState, by: LoginState['by']): Promise<Wait | undefined> {
    const { key, rev } = claimed;
    const { epoch } = this.#job.run;
    const released = { ...claimed, lease: undefined };
    try {
      const count = Math.max(claimed.count, this.count) + 1;
      const session = await this.#signIn();
      if (isRefusal(session)) {
        await putOne(this.#table, released);
        return session;
      }
      await this.#shared.takeOwn(session, count);
      this.#state = { key, rev, count, epoch, by };
      await putOne(this.#table, this.#state);
      return undefined;
    } catch (error) {
      const failure = this.#pauseFor(error);
      await putOne(this.#table, failure ? { ...released, failure, epoch } : released);
      if (failure) throw new CannotLogIn(failure);
      // The worker ran out of time.
      if (error instanceof PageError) return HAND_ON;
      throw error;
    }
  }

  /** `expired` is the count of the login that no longer works. */
  async #renew(expired: number, by?: LoginState['by']): Promise<Wait | undefined> {
    const { env, run } = this.#job;
    for (const giveUpAt = Date.now() + env.maxWaitMs; ; ) {
      const state = (await getOne(this.#table, KEY)) ?? { key: KEY, rev: 0, count: 0, epoch: 0 };
      const isCurrent = state.epoch >= run.epoch;
      if (isCurrent && state.failure) throw new CannotLogIn(state.failure);
      if (isCurrent && state.count > expired) {
        if (state.count > this.count) await this.#shared.takeStored();
        this.#state = state;
        return undefined;
      }
      if (isHeldByOther(state.lease, env)) {
        if (Date.now() >= giveUpAt) return waitUntil(Date.now() + 1000);
        await sleep(POLL_MS);
        continue;
      }
      const claimed = await putOne(this.#table, { ...state, lease: env.lease });
      if (claimed) return this.#logIn(claimed, by);
    }
  }

  #once(expired: number, by?: LoginState['by']): Promise<Wait | undefined> {
    this.#renewing ??= this.#renew(expired, by).finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }

  /** The caller must hold no place at a gate, here and in `expired`. */
  async ensure(): Promise<Wait | undefined> {
    const isNeeded = this.#job.spider.config.login && (!this.#state || this.#renewing);
    return isNeeded ? this.#once(-1) : undefined;
  }

  async worked(count: number, { callback }: Asker): Promise<void> {
    const state = this.#state;
    if (state?.count !== count || state.isProven || (state.by && state.by.callback !== callback)) return;
    state.isProven = true;
    await update(this.#table, KEY, (stored) =>
      stored?.count === count && !stored.lease && !stored.isProven ? { ...stored, isProven: true } : undefined,
    );
  }

  /** Returns once there is a later login to try the page with, unless that has to wait. */
  async expired(count: number, { key, callback, url, isFile }: Asker): Promise<Wait | undefined> {
    if (this.#renewing || count < this.count) return this.#renewing;
    const stored = this.#state?.isProven ? this.#state : await getOne(this.#table, KEY);
    if (stored?.count !== count || stored.isProven || this.#state?.isProven)
      return this.#once(count, { key, callback });
    // Some pages are not for this account.
    if (stored.by?.key === key || isFile) throw stillLoggedOut();
    throw new CannotLogIn(refused(`${url} asks for a login straight after one`));
  }
}

export const stillLoggedOut = (): PageError =>
  new PageError('logged out', { detail: 'the page asks for a login even after a new one' });
