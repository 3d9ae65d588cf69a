import { isSameValue } from '../checking/printed-text.ts';
import { Leaf, leavesOf, type Tree } from './tree.ts';

/** Joins what two parts of a document gave. Lists are put end to end, and two values for one field are a doubt. */
export function merge(earlier: Tree, later: Tree): Tree {
  if (Array.isArray(earlier) && Array.isArray(later)) return [...earlier, ...later];
  if (earlier instanceof Map && later instanceof Map) {
    const merged = new Map(earlier);
    for (const [key, tree] of later) {
      const before = merged.get(key);
      merged.set(key, before ? merge(before, tree) : tree);
    }
    return merged;
  }
  if (earlier instanceof Leaf && later instanceof Leaf) {
    const [kept, other] = earlier.source || !later.source ? [earlier, later] : [later, earlier];
    return isSameValue(kept.value, other.value) ? kept : kept.doubting(rivalOf(other));
  }
  // One of the two has the wrong shape, which the schema will tell if it is the one kept.
  const [single, whole] = earlier instanceof Leaf ? [earlier, later] : [later, earlier];
  if (single instanceof Leaf && Array.isArray(whole)) return [...whole, single.doubting(MISSHAPEN)];
  const [[, first] = []] = leavesOf(single);
  return first ? first.doubting(MISSHAPEN) : whole;
}

const MISSHAPEN = 'Parts of the document gave this field in different shapes.';

function rivalOf({ value, source }: Leaf): string {
  return `${source ? `Page ${source.page}` : 'Another part of the document'} gives ${JSON.stringify(value)} instead.`;
}
