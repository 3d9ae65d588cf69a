import type { VNode } from 'preact';
import { isWireObject, tagOf, type Wire, type WireObject } from '../../../base/values/wire.ts';
import { formatMoment } from '../ui/time.tsx';
import { formatBytes } from '../ui/words.ts';
import { base64Of, sizeOf, toBytes } from './bytes.ts';
import { Collection } from './collection.tsx';
import { download } from './download.ts';
import { LongText } from './long-text.tsx';

export interface Look {
  /** For a reader who is no engineer: keys become words, and `true` is "Yes". */
  plain?: boolean;
  /** How many rows may be drawn before anybody asks for more. Each level shares it among its own rows. */
  room?: number;
}

/** Any value, as text, lists and tables. */
export function Value({ value, ...look }: Look & { value: Wire | undefined }): VNode {
  const { plain } = look;
  if (value === undefined || value === null) return <span class="faint">{plain ? 'None' : String(value)}</span>;
  if (value === '') return <span class="faint">Empty</span>;
  if (typeof value === 'string') return <LongText text={value} most={plain ? 2000 : 240} />;
  if (typeof value === 'boolean' && plain) return <span>{value ? 'Yes' : 'No'}</span>;
  if (typeof value !== 'object') return <span class={plain ? undefined : 'literal'}>{String(value)}</span>;
  if (isWireObject(value) && tagOf(value) !== undefined) return <Tagged tagged={value} {...look} />;
  return <Collection value={value} {...look} />;
}

function Tagged({ tagged, ...look }: Look & { tagged: WireObject }): VNode {
  const tag = tagOf(tagged);
  const { value } = tagged;
  const base64 = base64Of(tagged);
  if (base64 !== undefined) {
    return (
      <button type="button" class="link" onClick={() => download('file', toBytes(base64))}>
        Download {formatBytes(sizeOf(base64))}
      </button>
    );
  }
  if (tag === 'date') return <span title={String(value)}>{formatMoment(String(value))}</span>;
  if (tag === 'map' && Array.isArray(value)) {
    const rows = (value as [Wire, Wire][]).map(([key, item]) => ({ key, value: item }));
    return <Value value={rows} {...look} />;
  }
  if (tag !== 'overwrite' && tag !== 'remove') return <Value value={value} {...look} />;
  if (tag === 'remove' && Array.isArray(value) && value.length === 0) return <span class="tag">cleared</span>;
  return (
    <>
      <span class="tag">{tag === 'remove' ? 'removed' : 'replaced by'}</span> <Value value={value} {...look} />
    </>
  );
}
