import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

interface Module {
  /** By name: a declaration's text. Overloads share a name. */
  declared: Map<string, string>;
  /** By local name: where an import or a re-export from this package comes from. */
  linked: Map<string, { path: string; name: string }>;
}

const DECLARATION = /^(?:export )?(?:declare )?(?:abstract )?(?:interface|type|class|function|const|enum) (\w+)/;
const LINK = /^(?:import|export) (?:type )?\{(.*)\} from '(\.[^']*)';/s;
const modules = new Map<string, Module>();

/** The names that an entry exports, from its `.d.ts` file. */
export function exportsOf(entry: string): string[] {
  return [...moduleAt(entry).linked.keys()].sort();
}

/** Every declaration that the entries' exports are made of, whether or not it is exported itself, without comments. */
export function declarationsBehind(entries: string[]): string[] {
  const found = new Map<string, { name: string; text: string }>();
  function visit(path: string, name: string): void {
    const { declared, linked } = moduleAt(path);
    const link = linked.get(name);
    const text = declared.get(name);
    if (link) visit(link.path, link.name);
    if (text === undefined || found.has(`${path} ${name}`)) return;
    found.set(`${path} ${name}`, { name, text });
    for (const [word] of text.replace(/'[^']*'|\w+\??(?=[:(])/g, '').matchAll(/\w+/g)) visit(path, word);
    for (const [, from, word] of text.matchAll(/import\(["'](\.[^"']*)["']\)\.(\w+)/g)) visit(beside(path, from), word);
  }
  for (const entry of entries) for (const name of exportsOf(entry)) visit(entry, name);
  return [...found.values()]
    .map(({ name, text }) => `${name}\0${text.replace(/import\(["']\.[^"']*["']\)\./g, '')}`)
    .sort()
    .map((keyed) => keyed.split('\0')[1]);
}

/** The compiler starts each statement at the margin, and indents all the rest but closing brackets. */
function moduleAt(path: string): Module {
  if (modules.has(path)) return modules.get(path);
  const module: Module = { declared: new Map(), linked: new Map() };
  const code = readFileSync(path, 'utf8').replace(/^ *\/\*\*[\s\S]*?\*\/\n/gm, '');
  for (const statement of code.trim().split(/\n(?=\w)/)) {
    const [, names, from] = LINK.exec(statement) ?? [];
    for (const [, name, alias] of names?.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g) ?? []) {
      module.linked.set(alias ?? name, { path: beside(path, from), name });
    }
    const [, name] = DECLARATION.exec(statement) ?? [];
    const text = statement.replace(/^(export )?(declare )?/, '');
    if (name) module.declared.set(name, [module.declared.get(name), text].filter(Boolean).join('\n'));
  }
  modules.set(path, module);
  return module;
}

function beside(path: string, specifier: string): string {
  return resolve(dirname(path), specifier.replace(/\.[jt]s$/, '.d.ts'));
}
