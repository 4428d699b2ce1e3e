import { afterEach, expect, test, vi } from 'vitest';
import { S3Bucket } from '../../functions/aws/s3-bucket.ts';
import { serve } from '../support/site.ts';

afterEach(() => vi.unstubAllEnvs());

/** The first `bad` answers end after half of their body. */
async function bucketWith(bad, ending) {
  const site = await serve((_path, _request, response) => {
    if (site.log.length > bad) return 'whole body';
    response.writeHead(200, { 'content-length': 10 }).write('whole', () => ending === 'cut' && response.destroy());
    return response;
  });
  vi.stubEnv('AWS_ENDPOINT_URL', site.url);
  return { site, bucket: new S3Bucket('bucket', 300) };
}

test.each(['cut', 'stalled'])('a body that is %s is read again, and at last is an error', async (ending) => {
  const { bucket } = await bucketWith(2, ending);
  expect(String(await bucket.get('a'))).toBe('whole body');
  const broken = await bucketWith(99, ending);
  await expect(broken.bucket.get('a')).rejects.toThrow('Reading s3://bucket/a failed');
  expect(broken.site.log.length).toBeGreaterThanOrEqual(4);
});
