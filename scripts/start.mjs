// `npm start` runs the demo; `npm start -- ARGS` is the CLI.
await import('./setup.mjs');
await import(process.argv.length > 2 ? '../dist/bin/main.js' : '../dist/demo/main.js');
