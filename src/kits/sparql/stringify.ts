import { GENERATED, nodesIn, type ReadQuery, type SyntaxNode } from './syntax.ts';
import { traqula } from './traqula.ts';

const UNARY = new Set<unknown>(['!', 'uplus', 'uminus']);

/** Writes a query out, mending it in place where the generator would write something else. */
export function stringify(query: ReadQuery): string {
  for (const { node } of nodesIn(query)) {
    // The generator leaves out the brackets that these expressions need.
    if (node.subType === 'having') node.having = bracket(node.having, ({ type }) => type === 'term');
    if (node.subType === 'group' && node.groupings) node.groupings = bracket(node.groupings, isConstant);
    if (UNARY.has(node.operator)) node.args = bracket(node.args, () => false);
  }
  const text = traqula().generator.generate(query);
  // SPARQL 1.1 lets a server expand \u escapes before it parses, even after an escaped backslash. With the "u" itself
  // escaped, a literal is the same whichever a server does first.
  return text.replace(/(?<=\\)[uU]/g, (letter) => `\\U000000${letter.charCodeAt(0).toString(16)}`);
}

/** Puts `COALESCE()`, which changes no value, around each unary operation and whatever else `needs` it. */
function bracket(expressions: unknown, needs: (node: SyntaxNode) => boolean): SyntaxNode[] {
  return (expressions as SyntaxNode[]).map((node) =>
    UNARY.has(node.operator) || needs(node)
      ? { ...GENERATED, type: 'expression', subType: 'operation', operator: 'coalesce', args: [node] }
      : node,
  );
}

function isConstant({ subType }: SyntaxNode): boolean {
  return subType === 'literal' || subType === 'namedNode';
}
