import type { VNode } from 'preact';
import type { UnionField } from './field.ts';
import { FieldFrame, type FieldProps } from './field-frame.tsx';
import { FieldView } from './field-view.tsx';

export function UnionInput({ onChange, ...props }: FieldProps<UnionField>): VNode {
  const { field, label, problems } = props;
  const choose = (chosen: number): void => onChange({ ...field, chosen, field: field.variants[chosen]?.blank() });
  // The chosen variant has the same path, and shows the problem.
  const own = field.field && field.field.kind !== 'fixed' ? new Map<string, string>() : problems;
  return (
    <FieldFrame {...props} problems={own} group>
      {(ties) => (
        <>
          <select
            {...ties}
            class="short"
            aria-label={`Kind of ${label}`}
            value={field.chosen}
            onChange={(event) => choose(Number(event.currentTarget.value))}
          >
            {field.ifEmpty && <option value={-1}>Not set</option>}
            {field.variants.map((variant, index) => (
              <option key={index} value={index}>
                {variant.label}
              </option>
            ))}
          </select>
          {field.field && (
            <div class={field.field.kind === 'object' ? 'inset' : undefined}>
              <FieldView
                {...props}
                key={field.chosen}
                field={field.field}
                bare
                onChange={(next) => onChange({ ...field, field: next })}
              />
            </div>
          )}
        </>
      )}
    </FieldFrame>
  );
}
