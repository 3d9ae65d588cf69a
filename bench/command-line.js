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

/**
 * Reads options alone. Each is `[default, least]` for a whole number, or the list of the words that it takes. Bad usage
 * ends the process.
 */
export function readOptions(rules) {
  const names = Object.keys(rules);
  const isWord = (name) => typeof rules[name][0] === 'string';
  try {
    const { values } = parseArgs({ options: Object.fromEntries(names.map((name) => [name, { type: 'string' }])) });
    const read = (name) => {
      const [given, rule] = [values[name], rules[name]];
      if (given === undefined) return isWord(name) ? undefined : rule[0];
      if (isWord(name) ? rule.includes(given) : /^\d+$/.test(given) && Number(given) >= rule[1])
        return isWord(name) ? given : Number(given);
      const expected = isWord(name) ? `one of ${rule.join(', ')}` : `a whole number, ${rule[1]} or more`;
      throw new Error(`--${name} must be ${expected}.`);
    };
    return Object.fromEntries(names.map((name) => [name, read(name)]));
  } catch (error) {
    const usage = names.map((name) => `[--${name} ${isWord(name) ? rules[name].join('|') : 'N'}]`);
    console.error(`${error.message}\nArguments: ${usage.join(' ')}`);
    process.exit(2);
  }
}
