import { parseArgs } from 'node:util';

/** Reads `[NAME…] [--OPTION N]`, and gives the chosen items and the number. Bad usage ends the process. */
export function readCommandLine(items, { option, accepts, expected }) {
  const names = items.map(({ name }) => name);
  try {
    const { values, positionals } = parseArgs({ options: { [option]: { type: 'string' } }, allowPositionals: true });
    const unknown = positionals.find((name) => !names.includes(name));
    if (unknown !== undefined) throw new Error(`Nothing is named "${unknown}".`);
    const number = values[option] === undefined ? undefined : Number(values[option]);
    if (number !== undefined && !accepts(number)) throw new Error(`--${option} must be ${expected}.`);
    return { chosen: items.filter(({ name }) => positionals.length === 0 || positionals.includes(name)), number };
  } catch (error) {
    console.error(`${error.message}\nArguments: [NAME…] [--${option} N]\nNames: ${names.join(', ')}`);
    process.exit(2);
  }
}
