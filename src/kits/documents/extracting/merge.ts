import { essenceOf, isSameValue } from '../checking/printed-text.ts';
import type { Outline } from '../outline.ts';
import { Leaf, leavesOf, type Scalar, type Tree } from './tree.ts';

/** Joins what two parts of a document gave. Lists are put end to end, and two values for one field are a doubt. */
export function merge(earlier: Tree, later: Tree, outline: Outline): Tree {
  if (Array.isArray(earlier) && Array.isArray(later))
    return join(earlier, later, outline.all('uniqueItems').includes(true));
  if (earlier instanceof Map && later instanceof Map) {
    const merged = new Map(earlier);
    for (const [key, tree] of later) {
      const before = merged.get(key);
      merged.set(key, before ? merge(before, tree, outline.child(key)) : tree);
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

/** An item that two parts give is either two rows that are alike, or one that is named twice. Only the schema can say. */
function join(earlier: readonly Tree[], later: readonly Tree[], unique: boolean): Tree[] {
  const known = new Set(earlier.map(identityOf));
  const added = later.flatMap((item) => (!known.has(identityOf(item)) ? [item] : unique ? [] : [repeated(item)]));
  return [...earlier, ...added];
}

function identityOf(item: Tree): string {
  const essence = (value: Scalar): Scalar => (typeof value === 'string' ? essenceOf(value) || value : value);
  return JSON.stringify([...leavesOf(item)].map(([path, { value }]) => [path, essence(value)]));
}

/** Puts the doubt on the item's first value. */
function repeated(item: Tree): Tree {
  if (item instanceof Leaf) return item.doubting('An earlier part of the document gave the same item.');
  if (Array.isArray(item)) return item.map((child, at) => (at === 0 ? repeated(child) : child));
  return new Map([...item].map(([key, child], at) => [key, at === 0 ? repeated(child) : child]));
}

const MISSHAPEN = 'Parts of the document gave this field in different shapes.';

function rivalOf({ value, source }: Leaf): string {
  return `${source ? `Page ${source.page}` : 'Another part of the document'} gives ${JSON.stringify(value)} instead.`;
}
