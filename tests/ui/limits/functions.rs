use koop::prelude::*;

koopman_system! {
    system Broken {
        state x;
        fn f0(y) = y;
        fn f1(y) = f0(y + 0) + f0(y + 1) + f0(y + 2) + f0(y + 3) + f0(y + 4) + f0(y + 5) + f0(y + 6) + f0(y + 7);
        fn f2(y) = f1(y + 0) + f1(y + 1) + f1(y + 2) + f1(y + 3) + f1(y + 4) + f1(y + 5) + f1(y + 6) + f1(y + 7);
        fn f3(y) = f2(y + 0) + f2(y + 1) + f2(y + 2) + f2(y + 3) + f2(y + 4) + f2(y + 5) + f2(y + 6) + f2(y + 7);
        fn f4(y) = f3(y + 0) + f3(y + 1) + f3(y + 2) + f3(y + 3) + f3(y + 4) + f3(y + 5) + f3(y + 6) + f3(y + 7);
        fn f5(y) = f4(y + 0) + f4(y + 1) + f4(y + 2) + f4(y + 3) + f4(y + 4) + f4(y + 5) + f4(y + 6) + f4(y + 7);
        fn f6(y) = f5(y + 0) + f5(y + 1) + f5(y + 2) + f5(y + 3) + f5(y + 4) + f5(y + 5) + f5(y + 6) + f5(y + 7);
        fn f7(y) = f6(y + 0) + f6(y + 1) + f6(y + 2) + f6(y + 3) + f6(y + 4) + f6(y + 5) + f6(y + 6) + f6(y + 7);
        fn f8(y) = f7(y + 0) + f7(y + 1) + f7(y + 2) + f7(y + 3) + f7(y + 4) + f7(y + 5) + f7(y + 6) + f7(y + 7);
        fn f9(y) = f8(y + 0) + f8(y + 1) + f8(y + 2) + f8(y + 3) + f8(y + 4) + f8(y + 5) + f8(y + 6) + f8(y + 7);
        dx/dt = f9(x);
    }
}

fn main() {
    let _ = Broken::new().ivp([1.0], [0.0, 1.0]).final_state();
}
