// One execution environment: loads a bundle, then takes one event at a time.
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';

const STATUS = '/proc/self/status';
const peakKb = () => (existsSync(STATUS) ? Number(/VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))[1]) : 0);

const began = performance.now();
const { handler } = await import(pathToFileURL(process.argv[2]));
process.send({ loadMs: performance.now() - began });

process.on('disconnect', () => process.exit());
process.on('message', async ({ event, deadline }) => {
  const start = performance.now();
  const cpu = process.cpuUsage();
  const context = { awsRequestId: randomUUID(), getRemainingTimeInMillis: () => deadline - Date.now() };
  const outcome = await handler(event, context).then(
    (result) => ({ result }),
    (error) => ({ error: error.stack }),
  );
  const { user, system } = process.cpuUsage(cpu);
  process.send({
    ...outcome,
    wallMs: performance.now() - start,
    cpuMs: (user + system) / 1000,
    // Not `maxRSS`, which starts at the size of the process that forked this one.
    peakMb: peakKb() / 1024,
  });
});
