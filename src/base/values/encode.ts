import type { ErrorCode } from '../errors/codes.ts';
import { langChainAdvice } from '../errors/langchain-advice.ts';
import { formatPath, type Path } from '../errors/path.ts';
import { PerdureError } from '../errors/perdure-error.ts';
import { isBuffer, toBase64 } from './base64.ts';
import { escapeKey, setKey, TAG, type Wire, type WireObject } from './wire.ts';

const MAX_DEPTH = 500;

/** On a function that is stored as a number: that number. `ctx.step` is the only one. */
export const NUMBER: unique symbol = Symbol.for('perdure.number');

/**
 * Turns a value into what history holds. An object's `undefined` keys are left out, as in JSON.
 *
 * @throws `code`, with the path, for a value that could not arrive as it was sent.
 */
export function encode(value: unknown, code: ErrorCode, root: Path = []): Wire {
  const path = [...root];
  const ancestors = new Set<object>();

  function refuse(what: string, advice = ''): never {
    const at = formatPath(path.slice(0, 30));
    throw new PerdureError(
      code,
      `${at ? `"${at}"` : 'The value'} is ${what}, which cannot be stored.${advice || ' Use JSON values, Date, Map, Set, BigInt or bytes.'}`,
      { path: at },
    );
  }

  function child(key: PropertyKey, item: unknown): Wire {
    path.push(key);
    const wire = visit(item);
    path.pop();
    return wire;
  }

  function visit(item: unknown): Wire {
    if (item === null || typeof item === 'string' || typeof item === 'boolean') return item;
    if (typeof item === 'number') {
      if (Object.is(item, -0)) return tagged('number', '-0');
      return Number.isFinite(item) ? item : tagged('number', String(item));
    }
    if (typeof item === 'bigint') return tagged('bigint', String(item));
    if (item === undefined) return { [TAG]: 'undefined' };
    if (typeof item === 'function' && NUMBER in item) return visit(item[NUMBER]);
    if (typeof item !== 'object') refuse(`a ${typeof item}`);
    if (ancestors.has(item)) refuse('a circular reference');
    if (ancestors.size >= MAX_DEPTH) refuse(`nested more than ${MAX_DEPTH} deep`);
    ancestors.add(item);
    const wire = visitObject(item);
    ancestors.delete(item);
    return wire;
  }

  function visitObject(item: object): Wire {
    if (Array.isArray(item)) return Array.from(item, (element, index) => child(index, element));
    if (isPlain(item)) {
      const wire: WireObject = {};
      for (const [key, field] of Object.entries(item)) {
        if (field !== undefined) setKey(wire, escapeKey(key), child(key, field));
      }
      return wire;
    }
    if (item instanceof Date) return tagged('date', item.toJSON());
    if (item instanceof Map) return tagged('map', visitObject([...item]));
    if (item instanceof Set) return tagged('set', visitObject([...item]));
    if (item instanceof Uint8Array) return tagged(isBuffer(item) ? 'buffer' : 'bytes', toBase64(item));
    if (item instanceof ArrayBuffer) return tagged('arraybuffer', toBase64(new Uint8Array(item)));
    return refuse(`an instance of ${item.constructor?.name || 'a class'}`, langChainAdvice(item));
  }

  return visit(value);
}

/** True for an object literal, from any realm. */
export function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function tagged(tag: string, value: Wire): Wire {
  return { [TAG]: tag, value };
}
