// Loaded into every test process, and into each Node process that one starts. A connection, datagram or name lookup
// beyond loopback is refused before it is made, and noted in a file. setup.ts fails the test that left a note.
const { ChildProcess } = require('node:child_process');
const dgram = require('node:dgram');
const dns = require('node:dns');
const { appendFileSync } = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');
const net = require('node:net');

const NOTES = 'WINDROW_TEST_TRESPASSES';
const PRELOAD = `--require ${JSON.stringify(__filename)}`;

const loopback = new net.BlockList();
loopback.addSubnet('127.0.0.0', 8);
loopback.addAddress('::1', 'ipv6');

function isLoopback(host) {
  const family = net.isIP(host);
  return family ? loopback.check(host, `ipv${family}`) : /^localhost\.?$/i.test(host);
}

function refusal(host) {
  appendFileSync(process.env[NOTES], `${host}\n`);
  return Object.assign(new Error(`A test reached beyond loopback: ${host}`), { code: 'ENETUNREACH' });
}

/** `wrap` gets the original, bound to its receiver, and the arguments. */
function replace(target, name, wrap) {
  const original = target[name];
  const wrapped = function (...args) {
    return wrap.call(this, original.bind(this), args);
  };
  for (const symbol of Object.getOwnPropertySymbols(original)) wrapped[symbol] = original[symbol];
  target[name] = wrapped;
}

replace(net.Socket.prototype, 'connect', function (connect, args) {
  const [first, second] = Array.isArray(args[0]) ? args[0] : args;
  const host = typeof first === 'object' ? first.host : second;
  if (typeof host === 'string' && net.isIP(host) && !isLoopback(host)) {
    this.connecting = true;
    process.nextTick(() => this.destroy(refusal(host)));
    return this;
  }
  // A name may have a lookup of the caller's own. The socket goes no further once it is destroyed.
  this.on('lookup', (error, address) => error || isLoopback(address) || this.destroy(refusal(address)));
  return connect(...args);
});

for (const name of ['send', 'connect']) {
  replace(dgram.Socket.prototype, name, (call, args) => {
    const host = args.slice(1).findLast((arg) => typeof arg === 'string');
    if (host && !isLoopback(host)) throw refusal(host);
    return call(...args);
  });
}

// Looking up an address, or localhost, asks no name server. Every other question does.
const asksNameServer = (method, host) => method !== 'lookup' || !(net.isIP(host) || isLoopback(host ?? 'localhost'));

for (const api of [dns, dns.Resolver.prototype, dns.promises, dns.promises.Resolver.prototype]) {
  const methods = Object.keys(dns.promises).filter((name) => /^(lookup|resolve|reverse)/.test(name) && api[name]);
  for (const method of methods) {
    replace(api, method, (ask, args) => {
      if (!asksNameServer(method, args[0])) return ask(...args);
      const callback = args.at(-1);
      const error = refusal(args[0]);
      return typeof callback === 'function' ? process.nextTick(callback, error) : Promise.reject(error);
    });
  }
}

const withPreload = (options = '') => (options.includes(PRELOAD) ? options : `${options} ${PRELOAD}`.trim());
process.env.NODE_OPTIONS = withPreload(process.env.NODE_OPTIONS);

// A child that is given an environment of its own would not inherit the guard.
replace(ChildProcess.prototype, 'spawn', (spawn, [options]) => {
  const given = options.envPairs.find((pair) => pair.startsWith('NODE_OPTIONS='))?.replace('NODE_OPTIONS=', '');
  const others = options.envPairs.filter((pair) => !pair.startsWith('NODE_OPTIONS=') && !pair.startsWith(NOTES));
  const ours = [`NODE_OPTIONS=${withPreload(given)}`, `${NOTES}=${process.env[NOTES]}`];
  return spawn({ ...options, envPairs: [...others, ...ours] });
});

syncBuiltinESMExports();

module.exports = { isLoopback };
