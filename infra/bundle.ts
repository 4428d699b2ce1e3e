// At synth, loads the project's spiders and bundles their code with the Lambda handlers.

import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BUNDLED, isCodeFile, moduleFile, moduleId, PACKAGE_ROOT, spiderFiles } from '../functions/config/files.ts';
import type { SpiderConfig } from '../functions/spider/schema.ts';

const require = createRequire(import.meta.url);
const built = (...path: string[]): string => join(PACKAGE_ROOT, 'dist', ...path);

const CHROMIUM = '@sparticuz/chromium';

/** Looks for the package's folder, since `require.resolve` fails where a package does not export its package.json. */
function folderOfPeer(name: string): string {
  const found = require.resolve
    .paths(name)
    ?.map((modules) => join(modules, name))
    .find(existsSync);
  if (!found) throw new Error(`Windrow: this stack needs ${name}. Run: npm install ${name}`);
  return realpathSync(found);
}

export function readSpiders(folder: string, project: string): SpiderConfig[] {
  const { status, stdout, stderr } = spawnSync(process.execPath, [built('infra', 'describe.js'), folder, project], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(`Windrow: ${stderr}`);
  process.stderr.write(stderr);
  return JSON.parse(stdout.slice(stdout.lastIndexOf('\n'))) as SpiderConfig[];
}

/** The bundled spiders' code goes along, since an imported JSON spider may extend one. */
export const modulesOf = (spiders: SpiderConfig[]): string[] => [
  ...new Set([
    ...spiderFiles(BUNDLED).filter(isCodeFile).map(moduleId),
    ...spiders.flatMap(({ modules }) => modules ?? []),
  ]),
];

function entryOf(name: string, project: string, spiders: SpiderConfig[]): string {
  const modules = modulesOf(spiders).map(
    (id) => `${JSON.stringify(id)}: () => import(${JSON.stringify(moduleFile(id))})`,
  );
  return `import { createHandler } from ${JSON.stringify(built('functions', `${name}.js`))};
export const handler = createHandler({
  project: ${JSON.stringify(project)},
  spiders: ${JSON.stringify(name === 'scrape' ? [] : spiders)},
  modules: { ${modules.join(', ')} },
});`;
}

/**
 * Bundles the three handlers, and lends the folder to `use`. Whatever the code imports lazily is a chunk of its
 * own, so a function loads only what its spider needs.
 */
export function withBundle<T>(
  project: string,
  spiders: SpiderConfig[],
  browser: 'none' | 'in a layer' | 'bundled',
  use: (folder: string) => T,
): T {
  const { buildSync } = require(folderOfPeer('esbuild')) as typeof import('esbuild');
  const chromium = browser === 'bundled' && folderOfPeer(CHROMIUM);
  const work = mkdtempSync(join(tmpdir(), 'windrow-'));
  const outdir = join(work, 'out');
  try {
    const entryPoints = ['dispatch', 'scrape', 'finish'].map((name) => {
      writeFileSync(join(work, `${name}.js`), entryOf(name, project, spiders));
      return `${name}.js`;
    });
    buildSync({
      absWorkingDir: work,
      entryPoints,
      outdir,
      outExtension: { '.js': '.mjs' },
      bundle: true,
      splitting: true,
      minify: true,
      format: 'esm',
      platform: 'node',
      target: 'node20',
      mainFields: ['module', 'main'],
      alias: { windrow: built('functions', 'authoring.js') },
      external: ['libsql', 'playwright-core', 'canvas', ...(chromium ? [] : [CHROMIUM])],
      banner: {
        js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
      },
      logLevel: 'error',
    });
    // It reads its own files at run time, so it cannot be bundled.
    if (chromium) cpSync(join(chromium, 'bin'), join(outdir, 'chromium'), { recursive: true });
    if (browser !== 'none')
      cpSync(folderOfPeer('playwright-core'), join(outdir, 'node_modules', 'playwright-core'), {
        recursive: true,
      });
    return use(outdir);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
