import type { VNode } from 'preact';
import { isWireObject, type Wire, type WireObject } from '../../values/wire.ts';
import type { Question } from '../api/shapes.ts';
import { Latest } from '../ui/latest.tsx';
import { humanize } from '../ui/words.ts';
import { Value } from '../values/value.tsx';
import { toolCallIn } from './ways-to-answer.ts';

const FOUND_KEYS = ['field', 'value', 'page', 'line', 'text', 'corrected'];

/** What a question gives a person to look at. */
export function Facts({ question }: { question: Question }): VNode | null {
  const data = toolCallIn(question)?.input ?? question.data;
  if (data === undefined || (typeof data === 'object' && Object.keys(data ?? {}).length === 0)) return null;
  const found = Array.isArray(data) && data.every(isFound);
  return <div class="facts">{found ? <Found rows={data} /> : <Value value={data} plain />}</div>;
}

/** Whether it is a field that an extractor has read from a document. */
function isFound(row: Wire): row is WireObject & { field: string } {
  if (!isWireObject(row) || typeof row.field !== 'string' || !('value' in row)) return false;
  return Object.keys(row).every((key) => FOUND_KEYS.includes(key));
}

function Found({ rows }: { rows: (WireObject & { field: string })[] }): VNode {
  return (
    <Latest items={rows} noun="field">
      {(shown) => (
        <dl class="pairs found">
          {shown.map(({ field, value, page, line, text, corrected }) => (
            <div key={field}>
              <dt>
                {humanize(field.replace(/\[(\d+)\]/g, (_, index) => ` ${Number(index) + 1}`).replaceAll('.', ' '))}
              </dt>
              <dd>
                <strong>
                  <Value value={value} plain />
                </strong>
                {corrected && <small>Corrected by a person</small>}
                {page !== undefined && (
                  <small>
                    Page {page}, line {line}: <q>{text}</q>
                  </small>
                )}
              </dd>
            </div>
          ))}
        </dl>
      )}
    </Latest>
  );
}
