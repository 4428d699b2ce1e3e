// The shape of a market's `same` key: the user's own rules for when two ads are one thing.

import * as z from 'zod';
import { oneOrMany, text } from './field-schema.ts';
import { webUrl } from './identity.ts';

const url = text.refine((given) => webUrl(given.trim()), "write an ad's whole URL");
const pairs = z.array(z.array(url).min(2, 'give two URLs, as in [["https://a…", "https://b…"]]'));

export const sameSchema = z.strictObject({
  equal: oneOrMany(text).optional().describe('Fields that must be equal, where both ads have them'),
  about: z
    .record(
      text,
      z.union([z.number().min(0), z.string().regex(/^\d+(\.\d+)? ?%$/, 'write a number, or a share such as "3%"')]),
    )
    .optional()
    .describe('By field, how far two numbers may be apart'),
  within_m: z.number().min(0).optional().describe('How many metres apart two ads may be placed'),
  always: pairs.optional().describe('Pairs of URLs that are one thing'),
  never: pairs.optional().describe('Pairs of URLs that are two things'),
});
export type Same = z.infer<typeof sameSchema>;
