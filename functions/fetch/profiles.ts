// The browser's cookies and storage, kept apart for each login and proxy, and the Chromiums that hold them.
import type { BrowserContext, Browser as Chromium } from 'playwright-core';
import { MAX_TABS } from '../spider/settings.ts';
import { Semaphore } from '../support/async.ts';
import { messageOf, PageError } from '../support/errors.ts';
import { isSingleProcess } from './chromium.ts';
import { browserCrashed } from './faults.ts';

export interface WantedProfile {
  /** Which login the profile's cookies are from, as `SiteSession.logins` counts them. */
  logins: number;
  proxy: URL | undefined;
  open(chromium: Chromium): Promise<BrowserContext>;
}

interface Profile extends Pick<WantedProfile, 'logins' | 'proxy'> {
  chromium: Chromium;
  context: BrowserContext;
  tabs: number;
}

export class Profiles {
  #launch: () => Promise<Chromium>;
  /** In a single process a second context shares the first one's storage, or crashes. So each has its own Chromium. */
  #isOneEach = isSingleProcess();
  #chromiums = new Set<Chromium>();
  #profiles = new Set<Profile>();
  /** Tabs that come together must not each launch a browser. */
  #oneAtATime = new Semaphore();
  #launchFailure: { error: unknown } | undefined;

  constructor(launch: () => Promise<Chromium>) {
    this.#launch = launch;
  }

  async #drop(profile: Profile): Promise<void> {
    this.#profiles.delete(profile);
    await (this.#isOneEach ? profile.chromium : profile.context).close().catch(() => undefined);
  }

  /** Closes what earlier logins left, and keeps the number of processes within a function's memory. */
  async #makeRoom({ logins }: WantedProfile): Promise<void> {
    for (const profile of this.#profiles) {
      const isCrowded = this.#isOneEach && this.#profiles.size >= MAX_TABS;
      if (profile.tabs === 0 && (profile.logins < logins || isCrowded)) await this.#drop(profile);
    }
  }

  async #chromium(): Promise<Chromium> {
    const [running] = this.#chromiums;
    if (running && !this.#isOneEach) return running;
    // The launch has had its tries, and its failure is stopping this worker. The next worker launches afresh.
    if (this.#launchFailure) throw this.#launchFailure.error;
    const chromium = await this.#launch().catch((error: unknown) => {
      this.#launchFailure = { error };
      throw error;
    });
    this.#chromiums.add(chromium);
    chromium.once('disconnected', () => {
      this.#chromiums.delete(chromium);
      for (const profile of this.#profiles) if (profile.chromium === chromium) this.#profiles.delete(profile);
    });
    return chromium;
  }

  async #open(wanted: WantedProfile): Promise<Profile> {
    await this.#makeRoom(wanted);
    const chromium = await this.#chromium();
    const context = await wanted.open(chromium).catch(async (error: unknown) => {
      const hasCrashed = !chromium.isConnected();
      if (this.#isOneEach) await chromium.close().catch(() => undefined);
      throw hasCrashed ? browserCrashed() : new PageError('browser error', { detail: messageOf(error), retry: true });
    });
    const profile = { logins: wanted.logins, proxy: wanted.proxy, chromium, context, tabs: 0 };
    this.#profiles.add(profile);
    return profile;
  }

  async #take(wanted: WantedProfile): Promise<Profile> {
    const isWanted = ({ logins, proxy }: Profile): boolean =>
      logins === wanted.logins && proxy?.href === wanted.proxy?.href;
    const profile = [...this.#profiles].find(isWanted) ?? (await this.#open(wanted));
    profile.tabs++;
    return profile;
  }

  async use<T>(wanted: WantedProfile, task: (context: BrowserContext) => Promise<T>): Promise<T> {
    const profile = await this.#oneAtATime.run(() => this.#take(wanted));
    try {
      return await task(profile.context);
    } catch (error) {
      throw profile.chromium.isConnected() ? error : browserCrashed();
    } finally {
      profile.tabs--;
    }
  }

  /** Waits for a launch that is under way, which would otherwise be left running. */
  async close(): Promise<void> {
    await this.#oneAtATime.run(() => Promise.all([...this.#chromiums].map((chromium) => chromium.close())));
  }
}
