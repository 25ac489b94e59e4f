; What a kernel's tasks call on a GPU, in place of Taichi's runtime.
;
; A context is Taichi's, as far as a task reads it: the address of the arguments, and that of a runtime. Here
; the runtime is a thread's own temporaries, and the third member counts the blocks that had work.

%context = type { ptr, ptr, i32 }

@tpr_temporaries = addrspace(1) global [TEMPORARY_WORDS x i64] zeroinitializer, align 8
@tpr_arrived = addrspace(1) global i32 0, align 4

; The host writes the address of each field, and after those the arguments.
@tpr_constants = addrspace(4) externally_initialized constant [CONSTANT_WORDS x i64] zeroinitializer, align 8

declare i32 @llvm.nvvm.read.ptx.sreg.tid.x()
declare i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
declare i32 @llvm.nvvm.read.ptx.sreg.nctaid.x()
declare void @llvm.nvvm.barrier0()
declare void @llvm.nvvm.membar.gl()
declare i32 @llvm.umin.i32(i32, i32)

define ptr @tpr_root(ptr %runtime, i32 %index) alwaysinline {
  %place = getelementptr i64, ptr addrspace(4) @tpr_constants, i32 %index
  %global = load ptr addrspace(1), ptr addrspace(4) %place, align 8
  %root = addrspacecast ptr addrspace(1) %global to ptr
  ret ptr %root
}

define ptr @tpr_temporary(ptr %runtime, i64 %offset) alwaysinline {
  %global = getelementptr i8, ptr addrspace(1) @tpr_temporaries, i64 %offset
  %place = addrspacecast ptr addrspace(1) %global to ptr
  ret ptr %place
}

define ptr @tpr_own_temporary(ptr %runtime, i64 %offset) alwaysinline {
  %place = getelementptr i8, ptr %runtime, i64 %offset
  ret ptr %place
}

; It strides, so any grid will do. Counts have no sign: one more stride must not wrap.
define void @tpr_range_for(ptr %context, i32 %threads, i32 %begin, i32 %end, i32 %step, i32 %block,
                           ptr %prologue, ptr %body, ptr %epilogue, i64 %own_bytes) alwaysinline convergent {
entry:
  %busy.place = getelementptr %context, ptr %context, i32 0, i32 2
  store i32 1, ptr %busy.place
  %has_any = icmp slt i32 %begin, %end
  %span = sub i32 %end, %begin
  %count = select i1 %has_any, i32 %span, i32 0
  %own_block = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
  %block_start = mul i32 %own_block, %block
  %is_busy = icmp ult i32 %block_start, %count
  br i1 %is_busy, label %start, label %done
start:
  %grid = call i32 @llvm.nvvm.read.ptx.sreg.nctaid.x()
  %last = sub i32 %count, 1
  %last_block = udiv i32 %last, %block
  %needed = add i32 %last_block, 1
  %busy = call i32 @llvm.umin.i32(i32 %needed, i32 %grid)
  store i32 %busy, ptr %busy.place
  %stride = mul i32 %grid, %block
  %thread = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
  %first = add i32 %block_start, %thread
  br label %test
test:
  %place = phi i32 [ %first, %start ], [ %next, %item ]
  %is_inside = icmp ult i32 %place, %count
  br i1 %is_inside, label %item, label %done
item:
  %index = add i32 %begin, %place
  call void %body(ptr %context, ptr null, i32 %index) convergent
  %next = add i32 %place, %stride
  br label %test
done:
  ret void
}

; After a loop: true for one thread, of the block that ends last. That thread sees all that the loop wrote.
define i1 @tpr_is_last(ptr %context) alwaysinline convergent {
entry:
  %busy.place = getelementptr %context, ptr %context, i32 0, i32 2
  %busy = load i32, ptr %busy.place
  %own_block = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
  %is_busy = icmp ult i32 %own_block, %busy
  br i1 %is_busy, label %meet, label %no
meet:
  call void @llvm.nvvm.barrier0()
  %thread = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
  %leads = icmp eq i32 %thread, 0
  br i1 %leads, label %lead, label %no
lead:
  %is_alone = icmp eq i32 %busy, 1
  br i1 %is_alone, label %yes, label %arrive
arrive:
  call void @llvm.nvvm.membar.gl()
  %before = atomicrmw add ptr addrspace(1) @tpr_arrived, i32 1 seq_cst, align 4
  %arrived = add i32 %before, 1
  %is_last = icmp eq i32 %arrived, %busy
  br i1 %is_last, label %last, label %no
last:
  call void @llvm.nvvm.membar.gl()
  store i32 0, ptr addrspace(1) @tpr_arrived, align 4
  br label %yes
yes:
  ret i1 true
no:
  ret i1 false
}
