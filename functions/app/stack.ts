// The `Place` for commands with --stack: it looks up a deployed stack's resources, and opens the stores on them.

import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { awsBackend, hasExpired, type Resources } from '../aws/backend.ts';
import { call, clientOptions } from '../aws/client.ts';
import { bytesUnder } from '../aws/s3-size.ts';
import { loadLocalCode, moduleFile } from '../config/files.ts';
import { removeStaleErrands, sendErrand } from '../doctor/errands.ts';
import { AREAS, folderOf } from '../items/parts.ts';
import { DEPLOYED, deployedCodeOf, isPublished } from '../ledger/catalog.ts';
import { newJob } from '../ledger/job.ts';
import type { Env } from '../ledger/ports.ts';
import { isUnfinished } from '../ledger/run.ts';
import { runsOf, Store } from '../ledger/store.ts';
import { FORMAT, getOne, readAll } from '../ledger/tables.ts';
import { countRun } from '../run/counts.ts';
import { once, sleep } from '../support/async.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import { own } from '../support/values.ts';
import { openedFor, type Place } from './place.ts';

const LEASE_MS = 120_000;
const START_AGAIN = 'Deploy it again without -c stopped=true or the prop stopped.';

async function resourcesOf(StackName: string): Promise<Resources> {
  const lookup = new CloudFormationClient({ ...clientOptions(), maxAttempts: 3 }).send(
    new DescribeStacksCommand({ StackName }),
  );
  const { Stacks } = await call(`Looking up stack ${StackName}`, lookup).catch((error: unknown) => {
    throw new UsageError(`${messageOf(error)}\nCheck the stack's name, AWS_PROFILE and AWS_REGION.`);
  });
  const outputs = Stacks?.[0]?.Outputs?.filter(({ OutputKey }) => OutputKey?.includes('WindrowResources')) ?? [];
  if (outputs.length !== 1)
    throw new UsageError(`Stack ${StackName} must hold one Windrow construct, and holds ${outputs.length}.`);
  return JSON.parse(outputs[0]?.OutputValue ?? '') as Resources;
}

/** A deployed stack. The CLI works on its table, bucket and queue directly, with the user's own credentials. */
export async function openStack(stack: string, project: string, log: Env['log']): Promise<Place> {
  const resources = await resourcesOf(stack);
  const worker = `cli-${randomUUID().slice(0, 8)}`;
  const env: Env = {
    ...awsBackend(resources),
    // Short and always fresh, so that the fleet soon takes over from a laptop that is closed.
    get lease() {
      return { worker, until: Date.now() + LEASE_MS };
    },
    get deadline() {
      return Date.now() + LEASE_MS;
    },
    isOver: hasExpired,
    checkpointMs: 10_000,
    maxWaitMs: 0,
    quietMs: resources.quietSeconds * 1000,
    secrets: async () => process.env,
    // Steering needs no code. Own exporters and serializers do, and work where the spider's file is at hand.
    loadCode: async (config) =>
      config.modules?.every((id) => existsSync(moduleFile(id))) ? loadLocalCode(config) : {},
    log,
  };

  const isUpgraded = await isPublished(env);
  /** Functions of another release could not read what this command wrote. */
  const checkRelease = (): void => {
    if (resources.format !== FORMAT)
      throw new UsageError(`Stack ${stack} runs another release of Windrow. Run cdk deploy with this one first.`);
    if (!isUpgraded)
      throw new UsageError(
        `Stack ${stack} has not finished its upgrade. Try again a minute after its deploy is complete.`,
      );
  };

  const prepareErrands = once(async () => {
    checkRelease();
    if (resources.isStopped)
      throw new UsageError(`Stack ${stack} is stopped, so its functions do nothing. ${START_AGAIN}`);
    if (!resources.doesErrands)
      throw new UsageError(`Stack ${stack} runs an older release, which cannot do this. Run cdk deploy first.`);
    log('info', "Asking the stack's functions, which may take a minute.");
    await removeStaleErrands(env);
  });

  return {
    isRemote: true,
    send: (errand) => prepareErrands().then(() => sendErrand(env, project, errand)),
    scheduleOf({ name, schedule }) {
      // A stopped stack's spiders do become overdue, since someone may forget to start it again.
      const enabled = own(resources.schedules, name);
      return schedule && enabled !== undefined ? { ...schedule, enabled } : schedule;
    },
    loadCode: env.loadCode,
    shared(create) {
      if (create) checkRelease();
      return env;
    },
    async open(name, intent) {
      if (intent !== 'look' && intent !== 'check') checkRelease();
      return openedFor(intent, new Store(env, { project, name }));
    },
    async checkRunnable({ name, config, usesBrowser }) {
      if (resources.isStopped)
        throw new UsageError(`Stack ${stack} is stopped, so nothing would be fetched. ${START_AGAIN}`);
      if (usesBrowser && !resources.browserQueueUrl)
        throw new UsageError(`${name} needs a browser, and stack ${stack} has none. Deploy it with the browser prop.`);
      const deployed = (await getOne(deployedCodeOf(env), DEPLOYED))?.modules ?? [];
      if (config.modules?.some((id) => !deployed.includes(id))) {
        throw new UsageError(
          `${name} has code, which reaches a stack only through cdk deploy. Deploy it, then call it by name.`,
        );
      }
    },
    sizeOf: (name) =>
      bytesUnder(
        resources.bucket,
        AREAS.map((area) => folderOf(area, { project, name })),
      ),
    linkTo: async (path) => (await import('../aws/presign.ts')).presign(resources.bucket, path),
    names: async () => (await readAll(runsOf(env))).filter((run) => run.project === project).map(({ name }) => name),
    async follow({ store, spider }, { signal, progress }) {
      while (!signal.aborted) {
        const run = await store.run();
        if (!run) return;
        const { done, open, written, failures } = await countRun(newJob(store, run, spider));
        progress({ done, total: done + open, items: written, failed: failures });
        if (!isUnfinished(run) || run.paused) return;
        // Each look reads all of the run's work, so a large one is read less often.
        await sleep(1000 + (done + open) / 2, signal);
      }
    },
    close: () => undefined,
  };
}
