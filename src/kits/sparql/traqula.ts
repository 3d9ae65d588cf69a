import { createRequire } from 'node:module';
import type { Generator } from '@traqula/generator-sparql-1-1';
import type { Parser } from '@traqula/parser-sparql-1-1';
import { loadPeersSync } from '../../platform/packages/peers.ts';

const PARSER = '@traqula/parser-sparql-1-1';
const GENERATOR = '@traqula/generator-sparql-1-1';

let loaded: { parser: Parser; generator: Generator } | undefined;

/** Loaded synchronously, so that a bad template fails where it is defined, and once, since a parser is slow to build. */
export function traqula(): { parser: Parser; generator: Generator } {
  const require = createRequire(import.meta.url);
  loaded ??= loadPeersSync([PARSER, GENERATOR], () => ({
    parser: new (require(PARSER).Parser)(),
    generator: new (require(GENERATOR).Generator)(oneLine(require)),
  }));
  return loaded;
}

/** Laying a query out in lines takes time that grows with the square of a list's length. */
function oneLine(require: NodeJS.Require): object {
  const { traqulaIndentation } = createRequire(require.resolve(GENERATOR))('@traqula/core');
  return { [traqulaIndentation]: -1, indentInc: 0 };
}
