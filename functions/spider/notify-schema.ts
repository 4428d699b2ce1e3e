// The shape of an entry in a spider's `notify`: the service to tell, of which changes, and in what words.

import * as z from 'zod';
import { CHANGES } from './feed-schema.ts';
import { expression, oneOrMany, text } from './field-schema.ts';
import { headersSchema } from './request-schema.ts';

export const notifierSchema = z.strictObject({
  type: z.enum(['webhook', 'slack', 'discord', 'telegram', 'ntfy', 'email']),
  url: text.describe('Where to post, or smtp://user:password@host:port for email. It may hold {secret.NAME}'),
  headers: headersSchema.optional(),
  chat_id: z.union([text, z.int()]).optional().describe('For telegram'),
  topic_id: z.int().min(1).optional().describe('For telegram: a topic of a group'),
  to: oneOrMany(text).optional().describe('For email'),
  from: text.optional().describe('For email (default: the first of to)'),
  only: oneOrMany(z.enum(CHANGES)).optional().describe('The kinds of change to tell of (default: all)'),
  where: oneOrMany(text).optional().describe('Conditions such as "price<2000"'),
  if: expression.optional().describe('An expression such as "price < 0.95 * previous.price"'),
  if_changed: oneOrMany(text).optional().describe('Tell of a changed listing only if one of these fields changed'),
  if_lower: oneOrMany(text).optional().describe('Tell of a changed listing only if one of these numbers fell'),
  text: text.optional().describe('A template for one listing, such as "{title} {price} {url}"'),
  photo: z.union([z.boolean(), text]).optional().describe("Show each listing's photo. Name its field, or give true"),
  max_items: z.int().min(0).optional().describe('Show at most so many listings of one run, and count the others'),
  body: z
    .union([z.record(z.string(), z.unknown()), z.array(z.unknown())])
    .optional()
    .describe('For webhook: JSON of your own, whose strings may hold {message} or fields such as {title}'),
});
export type Notifier = z.infer<typeof notifierSchema>;
