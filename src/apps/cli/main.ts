#!/usr/bin/env node
import { CommanderError } from 'commander';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { EXIT, exitCodeOf } from './exit-codes.ts';
import { printError } from './output/errors.ts';
import { exit, watchStreams } from './output/streams.ts';
import { runProgram } from './program.ts';
import { onUncaught } from './uncaught.ts';

const args = process.argv.slice(2);
// Read here, because an error in the command line itself must be JSON too.
const json = args.slice(0, args.includes('--') ? args.indexOf('--') : undefined).includes('--json');

function fail(thrown: unknown): Promise<never> {
  if (thrown instanceof CommanderError && thrown.exitCode === 0) return exit(EXIT.ok);
  const error = thrown instanceof CommanderError ? usageError(thrown) : thrown;
  printError(error, { json });
  return exit(exitCodeOf(error));
}

function usageError({ code, message }: CommanderError): PerdureError {
  if (code === 'commander.help') return new PerdureError('USAGE', 'Name one of the commands.');
  const text = message.replace(/^error: /, '').replace('\n(', ' (');
  return new PerdureError('USAGE', `${text}\nAdd --help to see the usage.`);
}

watchStreams();
onUncaught(fail);
// The exit is explicit, so that no timer or socket in a graph's file keeps the process alive.
runProgram(args).then(exit, fail);
