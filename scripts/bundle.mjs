// Bundles the command into dist/bin. Loading some 450 small files took half of its start-up time.
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

/** What nearly every crawl loads. The other dependencies load on demand, from node_modules. */
const INLINE =
  /^(commander|css-\w+|dom[\w-]+|encoding-sniffer|entities|fastest-levenshtein|htmlparser2|iconv-lite|ipaddr\.js|jsonc-parser|robots-parser|undici|zod)$/;
const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

const { metafile } = buildSync({
  entryPoints: ['dist/cli/main.js'],
  outdir: 'dist/bin',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  mainFields: ['module', 'main'],
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => !INLINE.test(name)),
  banner: {
    js: "import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);",
  },
  minifyWhitespace: true,
  lineLimit: 200,
  metafile: true,
  logLevel: 'error',
});
chmodSync('dist/bin/main.js', 0o755);

const packages = new Set(
  Object.keys(metafile.inputs).flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
);
const notices = [...packages].flatMap((folder) =>
  readdirSync(folder).flatMap((name) =>
    /^licen[cs]e/i.test(name)
      ? `${folder.replace(/^.*node_modules\//, '')}\n\n${readFileSync(`${folder}/${name}`, 'utf8')}`
      : [],
  ),
);
writeFileSync('dist/bin/LICENSES.txt', notices.join('\n\n'));
