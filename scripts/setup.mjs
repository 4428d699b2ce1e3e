// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work in a fresh clone.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const at = (...path) => join(root, ...path);
const stamp = at('dist', '.built');

function run(command) {
  // Standard output belongs to the command that the user asked for.
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function isStale() {
  if (!existsSync(stamp)) return true;
  const builtAt = statSync(stamp).mtimeMs;
  return ['functions', 'cli', 'infra', 'demo']
    .flatMap((folder) => readdirSync(at(folder), { recursive: true }).map((file) => at(folder, file)))
    .concat(at('index.ts'))
    .some((file) => statSync(file).mtimeMs > builtAt);
}

const forced = process.argv.includes('--force');
const { dependencies, devDependencies } = JSON.parse(readFileSync(at('package.json'), 'utf8'));
const lacksPackage = Object.keys({ ...dependencies, ...devDependencies }).some(
  (name) => !existsSync(at('node_modules', name)),
);
if (!forced && lacksPackage) run('npm ci --include=dev --no-audit --no-fund');
if (forced || isStale()) {
  rmSync(at('dist'), { recursive: true, force: true });
  // Spiders are loaded from their source, so a mistake in one cannot break the build.
  run('npx --no-install tsc -p tsconfig.build.json');
  run('node scripts/bundle.mjs');
  writeFileSync(stamp, '');
}
