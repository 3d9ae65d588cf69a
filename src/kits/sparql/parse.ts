import { GENERATED, nodesIn, type ParsedQuery, type SyntaxNode } from './syntax.ts';
import { traqula } from './traqula.ts';

/** Stands for a colon in a local name, where the parser would cut the name off. */
export const LOCAL_COLON = '%00';

/** A parser whose queries have only full IRIs and plain triples, so that checks see what the store will see. */
export function parser(prefixes: Record<string, string>): (text: string) => ParsedQuery {
  const sparql = traqula().parser;
  return (text) => {
    const query = sparql.parse(text, { prefixes });
    if (query.type !== 'query') return query;
    const known = new Map(Object.entries(prefixes));
    for (const line of query.context) if (line.subType === 'prefix') known.set(line.key, line.value.value);
    for (const { node } of nodesIn(query)) {
      if (node.subType === 'bgp') node.triples = (node.triples as SyntaxNode[]).flatMap(plainTriples);
      if (typeof node.prefix !== 'string') continue;
      const local = String(node.value).replaceAll(LOCAL_COLON, ':').replaceAll('\\', '');
      node.value = known.get(node.prefix) + local;
      delete node.prefix;
    }
    return { ...query, ...GENERATED, context: [] };
  };
}

/** The generator writes a `[ ]` or a `( )` again for each triple that has it, which would make it several nodes. */
function plainTriples(node: SyntaxNode): SyntaxNode[] {
  if (node.type === 'tripleCollection') return (node.triples as SyntaxNode[]).flatMap(plainTriples);
  if (node.type !== 'triple') return [];
  const [subject, object] = [node.subject, node.object] as [SyntaxNode, SyntaxNode];
  const plain = { ...node, subject: subject.identifier ?? subject, object: object.identifier ?? object };
  return [...plainTriples(subject), plain, ...plainTriples(object)];
}
