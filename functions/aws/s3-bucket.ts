// The `Bucket` port on S3. A large file goes up in parts, so that another invocation can finish the upload.

import type { Readable } from 'node:stream';
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import type { Bucket, Upload } from '../items/parts.ts';
import { call, clientOptions } from './client.ts';
import { contentTypeOf } from './content-types.ts';

/** S3 wants at least 5 MiB in every part but the last, and bills each as a request. The test server takes no larger. */
const PART_BYTES = 11_000_000;

const BODY_RETRIES = 3;

interface UploadState {
  UploadId?: string;
  Parts: CompletedPart[];
  /** Bytes that do not yet make a part. */
  tail: Uint8Array[];
}

async function readBody(body: Readable, stallMs: number): Promise<Buffer> {
  const timer = setTimeout(() => body.destroy(new Error(`the body stalled for ${stallMs / 1000} s`)), stallMs);
  const pieces: Buffer[] = [];
  try {
    for await (const piece of body) {
      pieces.push(piece as Buffer);
      timer.refresh();
    }
    return Buffer.concat(pieces);
  } finally {
    clearTimeout(timer);
  }
}

export class S3Bucket implements Bucket {
  // Default checksums would have to be repeated for every part when a resumed upload completes.
  #client = new S3Client({
    ...clientOptions(120_000),
    requestChecksumCalculation: 'WHEN_REQUIRED',
    followRegionRedirects: true,
  });
  #name: string;
  #stallMs: number;

  /** `stallMs` is how long a body may be silent. */
  constructor(name: string, stallMs = 10_000) {
    this.#name = name;
    this.#stallMs = stallMs;
  }

  #address(path: string): { Bucket: string; Key: string } {
    const [, Bucket = this.#name, Key = path] = /^s3:\/\/([^/]+)\/(.*)$/s.exec(path) ?? [];
    return { Bucket, Key };
  }

  locate(path: string): string {
    const { Bucket, Key } = this.#address(path);
    return `s3://${Bucket}/${Key}`;
  }

  async put(path: string, Body: string | Uint8Array, ContentType = contentTypeOf(path)): Promise<void> {
    await call(
      `Writing ${this.locate(path)}`,
      this.#client.send(new PutObjectCommand({ ...this.#address(path), ContentType, Body })),
    );
  }

  /** The SDK's timeout and its retries end when the headers have come, so the body has its own. */
  async #read(path: string, triesLeft: number): Promise<Buffer> {
    const { Body, ContentLength } = await this.#client.send(new GetObjectCommand(this.#address(path)));
    try {
      const bytes = await readBody(Body as Readable, this.#stallMs);
      if (bytes.length < (ContentLength ?? 0)) throw new Error('the body was cut short');
      return bytes;
    } catch (error) {
      if (triesLeft === 0) throw error;
      return this.#read(path, triesLeft - 1);
    }
  }

  get(path: string): Promise<Buffer | undefined> {
    const ifMissing = (error: Error): Promise<never> | undefined =>
      error.name === 'NoSuchKey' ? undefined : Promise.reject(error);
    return call(`Reading ${this.locate(path)}`, this.#read(path, BODY_RETRIES).catch(ifMissing));
  }

  async remove(path: string): Promise<void> {
    await call(`Removing ${this.locate(path)}`, this.#client.send(new DeleteObjectCommand(this.#address(path))));
  }

  async list(Prefix: string, from?: string): Promise<string[]> {
    const paths: string[] = [];
    let ContinuationToken: string | undefined;
    do {
      const StartAfter = from && !ContinuationToken ? Prefix + from : undefined;
      const command = new ListObjectsV2Command({ Bucket: this.#name, Prefix, StartAfter, ContinuationToken });
      const page = await call(`Listing ${this.locate(Prefix)}`, this.#client.send(command));
      paths.push(...(page.Contents ?? []).flatMap(({ Key }) => Key ?? []));
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
    return paths.sort();
  }

  async upload(path: string, suspended?: unknown, ContentType = contentTypeOf(path)): Promise<Upload> {
    const client = this.#client;
    const address = this.#address(path);
    const what = `Writing ${this.locate(path)}`;
    const object = { ...address, ContentType };
    const state = (suspended as UploadState | undefined) ?? { Parts: [], tail: [] };
    const sendPart = async (): Promise<void> => {
      state.UploadId ??= (await call(what, client.send(new CreateMultipartUploadCommand(object)))).UploadId;
      const waiting = Buffer.concat(state.tail);
      // A copy of the rest, so that it does not hold on to all that was sent.
      state.tail = waiting.length > PART_BYTES ? [Buffer.from(waiting.subarray(PART_BYTES))] : [];
      const part = {
        ...address,
        UploadId: state.UploadId,
        PartNumber: state.Parts.length + 1,
        Body: waiting.subarray(0, PART_BYTES),
      };
      const { ETag } = await call(what, client.send(new UploadPartCommand(part)));
      state.Parts.push({ ETag, PartNumber: part.PartNumber });
    };
    return {
      async write(bytes) {
        for (let start = 0; start < bytes.length; start += PART_BYTES) {
          state.tail.push(bytes.subarray(start, start + PART_BYTES));
          if (state.tail.reduce((size, piece) => size + piece.length, 0) >= PART_BYTES) await sendPart();
        }
      },
      commit: async () => {
        if (!state.UploadId) return this.put(path, Buffer.concat(state.tail), ContentType);
        if (state.tail.length > 0) await sendPart();
        await call(
          what,
          client.send(
            new CompleteMultipartUploadCommand({
              ...address,
              UploadId: state.UploadId,
              MultipartUpload: { Parts: state.Parts },
            }),
          ),
        );
      },
      async abort() {
        if (state.UploadId)
          await call(what, client.send(new AbortMultipartUploadCommand({ ...address, UploadId: state.UploadId })));
      },
      suspend: async () => state,
    };
  }
}
