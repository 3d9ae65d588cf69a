import { InvalidArgumentError, Option } from 'commander';
import { toMilliseconds } from '../../base/duration.ts';

/** What `CONNECTION`, `--json` and `--env-file` give a command. */
export interface CommonFlags {
  json?: boolean;
  envFile?: string[];
  address?: string;
  namespace?: string;
  taskQueue?: string;
  profile?: string;
}

export const DEFAULT_QUEUE = 'perdure';
export const DEFAULT_PORT = 7300;
/** How long `run` and `chat` let running nodes finish, with a person waiting at the terminal. */
export const SHORT_DRAIN = '2s';

/** There is no flag for an API key or a certificate, because other users of a machine can read a command line. */
export const CONNECTION: readonly Option[] = [
  new Option('--address <host:port>', 'the Temporal cluster (default: TEMPORAL_ADDRESS, else the embedded server)'),
  new Option('--namespace <name>', 'its namespace (default: TEMPORAL_NAMESPACE, else "default")'),
  new Option('--task-queue <name>', `where new runs go and workers listen (default: "${DEFAULT_QUEUE}")`),
  new Option('--profile <name>', "a profile in Temporal's temporal.toml"),
].map((option) => option.helpGroup('Connection:'));

export const MONITOR: readonly Option[] = [
  portOption('--monitor-port <port>', 'serve /metrics, /healthz and /readyz there; 0 takes any free port'),
  new Option('--monitor-host <host>', 'the interface for --monitor-port (default: 127.0.0.1)'),
];

/** API keys come from a file or a variable, since other users of a machine can read a command line. */
export const HTTP: readonly Option[] = [
  portOption('--port <port>', `of the API and the dashboard; 0 takes any free one (default: ${DEFAULT_PORT})`),
  new Option('--host <host>', 'the interface; any but loopback needs API keys (default: 127.0.0.1)'),
  new Option('--api-keys-file <file>', 'a JSON list of keys with their callers (default: PERDURE_API_KEYS)'),
  new Option('--separate-users', 'let each user reach only the runs and threads that they began'),
  listOption('--allowed-host <name>', 'a name, beside localhost, by which it may be asked for (repeatable)'),
  listOption('--allowed-origin <origin>', 'a site whose pages may call the API (repeatable)'),
  countOption('--max-body-bytes <n>', 'the largest request body (default: 10000000)'),
  countOption('--max-requests-per-minute <n>', 'for each caller (default: 3000)'),
  countOption('--max-streams <n>', 'open event streams for each caller (default: 100)'),
].map((option) => option.helpGroup('HTTP:'));

function portOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text) => {
    if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
    throw new InvalidArgumentError('Give a whole number from 0 to 65535.');
  });
}

/** An option whose value `readJson` takes. */
export function jsonOption(name: string, what: string): Option {
  return new Option(`--${name} <json>`, `${what}: JSON, @file, or - for standard input`);
}

export function countOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text) => {
    if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
    throw new InvalidArgumentError('Give a whole number above 0.');
  });
}

/** Its value is in milliseconds. */
export function durationOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text) => {
    if (toMilliseconds(text) > 0) return toMilliseconds(text);
    throw new InvalidArgumentError('Give a duration above 0 with its unit, such as 500ms, 30s or 3d.');
  });
}

/** An option that can be given several times, whose value is the list. */
export function listOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text, earlier: string[] = []) => [...earlier, text]);
}
