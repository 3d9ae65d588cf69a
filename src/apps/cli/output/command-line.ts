import type { CommonFlags } from '../options.ts';
import { oneLine } from './text.ts';

/**
 * A `perdure` command to paste into a POSIX shell, which reaches the same server as this one.
 *
 * @example
 * commandLine(flags, 'run', [file], { id }); // perdure run 'my graph.ts' --id review-7
 */
export function commandLine(
  { address, namespace, profile, envFile = [] }: CommonFlags,
  command: string,
  args: readonly string[],
  options: Record<string, string | undefined> = {},
): string {
  const flags = Object.entries({ ...options, address, namespace, profile }).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, quote(value)],
  );
  flags.push(...envFile.flatMap((file) => ['--env-file', quote(file)]));
  const words = args.map(quote);
  const rest = args.some((arg) => arg.startsWith('-')) ? [...flags, '--', ...words] : [...words, ...flags];
  // npx and npm scripts put the command on a PATH that the user's own shell lacks.
  return [process.env.npm_execpath ? 'npx perdure' : 'perdure', command, ...rest].join(' ');
}

export function quote(word: string): string {
  if (/^[\w@%+:,./-]+$/.test(word)) return word;
  if (oneLine(word) === word) return `'${word.replaceAll("'", "'\\''")}'`;
  return `$'${Buffer.from(word).toString('hex').replace(/../g, '\\x$&')}'`;
}
