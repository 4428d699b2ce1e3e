// A mail server answers for each recipient, so one message may reach some and not the others.
import { digest, toList } from '../support/values.ts';
import type { Address } from './address.ts';

/** A message that some of its recipients did not get. */
export interface Shortfall {
  /** The marks of those who have it. */
  had: string[];
  reason: string;
  /** At least one refusal may pass, as with greylisting or a full mailbox. */
  isPassing: boolean;
}

export interface RefusedRecipient {
  recipient?: string;
  response?: string;
  responseCode?: number;
}

/** What is stored in place of an address, which may be a secret. */
export const markOf = (recipient: string): string => digest(recipient.toLowerCase());

/** The bare addresses, as the server is given them. One entry of `to` may have names, or several addresses. */
export async function envelopeOf({ to, from = toList(to)[0] }: Address): Promise<{ from: string; to: string[] }> {
  const { default: MailComposer } = await import('nodemailer/lib/mail-composer');
  const envelope = new MailComposer({ from, to }).compile().getEnvelope();
  return { from: envelope.from || '', to: envelope.to };
}

/** A recipient that came from a secret is named by its place in the list. */
export function describeRefusal(
  { recipient = '', response = '' }: RefusedRecipient,
  all: string[],
  address: Address,
): string {
  if (!address.hasSecretRecipient) return `${recipient} was refused: ${response}`;
  return `recipient ${all.indexOf(recipient) + 1} of ${all.length} was refused: ${response.replace(/\S+@\S+/g, '…')}`;
}
