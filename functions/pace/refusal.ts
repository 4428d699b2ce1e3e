// Why a request is not made. These are ordinary outcomes, so they are returned and never thrown.

/** Not now, through no fault of the URL. It uses up no try. */
export interface Wait {
  kind: 'wait';
  /** When to come back. */
  at: number;
  /** It came after a request was made. Only so many of those are allowed, or a URL could be asked for ever. */
  isCounted?: boolean;
}

/** The spider may not go there, or has no use for what is there. */
export interface Skip {
  kind: 'skip';
  reason: string;
}

export type Refusal = Wait | Skip;

export const waitUntil = (at: number): Wait => ({ kind: 'wait', at });

/** The worker is stopping, and another may take the URL at once. */
export const HAND_ON = waitUntil(0);

export const skip = (reason: string): Skip => ({ kind: 'skip', reason });

export function isRefusal(outcome: object | undefined): outcome is Refusal {
  const { kind } = (outcome ?? {}) as Partial<Refusal>;
  return kind === 'wait' || kind === 'skip';
}
