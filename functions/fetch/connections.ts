// Holds the pools of HTTP connections, and remembers which origins accept only HTTP/2.

import type { Dispatcher } from 'undici';
import type { HttpRequest, HttpResponse } from '../spider/code.ts';
import { messageOf } from '../support/errors.ts';
import { remember } from '../support/values.ts';
import { ONLY_HTTP2 } from './faults.ts';
import { type Limits, send } from './http.ts';

/** HTTP/1.1, and HTTP/2 for the servers that refuse it. */
export class Connections {
  #open: (allowH2: boolean) => Dispatcher;
  #agents = new Map<boolean, Dispatcher>();
  #onlyHttp2 = new Set<string>();

  constructor(open: (allowH2: boolean) => Dispatcher) {
    this.#open = open;
  }

  async send(request: HttpRequest, limits: Limits): Promise<HttpResponse> {
    const { origin } = request.url;
    const allowH2 = this.#onlyHttp2.has(origin);
    try {
      return await send(remember(this.#agents, allowH2, this.#open), request, limits);
    } catch (error) {
      if (allowH2 || messageOf(error) !== ONLY_HTTP2) throw error;
      this.#onlyHttp2.add(origin);
      return this.send(request, limits);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#agents.values()].map((agent) => agent.destroy()));
  }
}
