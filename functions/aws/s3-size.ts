// Measures how much is stored in some folders of an S3 bucket, by listing their objects.

import { paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { mapLimit } from '../support/async.ts';
import { call, clientOptions } from './client.ts';

/** The bytes of all objects under these prefixes. */
export async function bytesUnder(Bucket: string, prefixes: string[]): Promise<number> {
  const client = new S3Client({ ...clientOptions(), followRegionRedirects: true });
  let bytes = 0;
  const addUp = async (Prefix: string): Promise<void> => {
    for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix }))
      for (const { Size = 0 } of Contents) bytes += Size;
  };
  await call('S3 ListObjectsV2', mapLimit(prefixes, 4, addUp)).finally(() => client.destroy());
  return bytes;
}
