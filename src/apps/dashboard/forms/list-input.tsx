import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Icon } from '../ui/icon.tsx';
import type { ListField } from './field.ts';
import { FieldFrame, type FieldProps } from './field-frame.tsx';
import { FieldView } from './field-view.tsx';

export function ListInput({ onChange, ...props }: FieldProps<ListField>): VNode {
  const { field, label, path, problems } = props;
  const { items } = field;
  const add = useRef<HTMLButtonElement>(null);
  const length = useRef(items.length);
  useLayoutEffect(() => {
    const last = add.current?.previousElementSibling;
    if (items.length > length.current) last?.querySelector<HTMLElement>('input, textarea, select')?.focus();
    if (items.length < length.current) add.current?.focus();
    length.current = items.length;
  }, [items.length]);
  return (
    <FieldFrame {...props} group>
      {() => (
        <>
          {items.map((item, index) => (
            <div key={index} class={item.kind === 'object' || item.kind === 'union' ? 'item inset' : 'item'}>
              <FieldView
                field={item}
                label={`${label} ${index + 1}`}
                bare
                path={[...path, index]}
                problems={problems}
                onChange={(next) => onChange({ ...field, items: items.with(index, next) })}
              />
              <button
                type="button"
                class="quiet square"
                aria-label={`Remove ${label} ${index + 1}`}
                onClick={() => onChange({ ...field, items: items.toSpliced(index, 1) })}
              >
                <Icon name="close" />
              </button>
            </div>
          ))}
          <button
            ref={add}
            type="button"
            class="small"
            aria-label={`Add to ${label}`}
            onClick={() => onChange({ ...field, items: [...items, field.blank()] })}
          >
            <Icon name="plus" />
            Add
          </button>
        </>
      )}
    </FieldFrame>
  );
}
