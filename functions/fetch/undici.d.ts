// Types for undici's agent, which transport.ts imports by its file path to avoid loading the whole package.

declare module 'undici/lib/dispatcher/agent.js' {
  export { Agent as default } from 'undici';
}
