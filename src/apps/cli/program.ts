import { Command } from 'commander';
import { MANIFEST } from '../../platform/packages/own-manifest.ts';
import type { CommandSpec } from './command-spec.ts';
import { COMMANDS, GROUPS } from './command-table.ts';
import { EXIT, type ExitCode } from './exit-codes.ts';
import { loadEnvFiles } from './input/env-files.ts';
import { type CommonFlags, listOption } from './options.ts';

const EXIT_CODES = `
Exit codes: 0 done, 1 the run failed, 2 wrong usage or a bad file, 3 not found,
4 cannot connect, 5 refused, 6 the run was cancelled, 7 no worker, 130 Ctrl-C.`;

export async function runProgram(args: readonly string[]): Promise<ExitCode> {
  const program = new Command('perdure')
    .description('Durable agent graphs on Temporal.')
    .version(MANIFEST.version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: () => undefined })
    .configureHelp({
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace('[options]', '').trim()}`,
    })
    .addHelpText('after', EXIT_CODES);

  let code: ExitCode = EXIT.ok;
  for (const spec of COMMANDS) {
    const command = declare(program, spec);
    command.action(async () => {
      await loadEnvFiles(command.opts<CommonFlags>().envFile);
      const named = command.registeredArguments.map((argument, at) => [argument.name(), command.processedArgs[at]]);
      const { default: run } = await spec.load();
      code =
        (await run({ ...command.opts<Record<string, unknown>>(), ...Object.fromEntries(named) } as never)) ?? EXIT.ok;
    });
  }
  await program.parseAsync(args, { from: 'user' });
  return code;
}

function declare(program: Command, spec: CommandSpec): Command {
  const [first = '', second] = spec.name.split(' ');
  const command = second ? groupOf(program, first).command(second) : program.command(first);
  command.description(spec.summary);
  for (const [name, description] of Object.entries(spec.arguments ?? {})) command.argument(name, description);
  for (const option of spec.options ?? []) command.addOption(option);
  command.addOption(listOption('--env-file <file>', 'read variables from it, in place of .env (repeatable)'));
  command.option('--json', 'print JSON on standard output, errors too');
  return spec.example ? command.addHelpText('after', `\nExample:\n  ${spec.example}`) : command;
}

function groupOf(program: Command, name: string): Command {
  return (
    program.commands.find((group) => group.name() === name) ?? program.command(name).description(GROUPS[name] ?? '')
  );
}
